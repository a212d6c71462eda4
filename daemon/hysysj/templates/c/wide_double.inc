
#include <float.h>
#if DBL_MANT_DIG < 53
#error "the model uses real, and double is narrower than 64 bits here; use exact types, or give tickrig gen a --tolerance"
#endif
