#include "tickrig_can.h"

/* The host's frames and the board's, as the rig has them. */
#define LINK_REQUEST_ID @REQUEST_ID@ul
#define LINK_REPLY_ID @REPLY_ID@ul
/* 1 if both ids have 29 bits, and 0 if they have 11. */
#define LINK_EXTENDED_IDS @EXTENDED@
/* 1 if the board sends CAN FD frames. */
#define LINK_FD @FD@
/* In bits a second. */
#define LINK_BITRATE @BITRATE@ul
