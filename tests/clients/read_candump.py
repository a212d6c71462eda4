"""Prints each frame of a candump log as python-can reads it and cantools decodes it."""

import sys

import can
import cantools

database = cantools.database.load_file(sys.argv[2])
for frame in can.CanutilsLogReader(sys.argv[1]):
    message = database.get_message_by_frame_id(frame.arbitration_id)
    print(message.name, *message.decode(frame.data).values())
