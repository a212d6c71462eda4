# add_subdirectory(path/to/this/folder tickrig)
# target_link_libraries(firmware PRIVATE tickrig)
cmake_minimum_required(VERSION 3.13)
project(tickrig LANGUAGES C)

add_library(tickrig STATIC src/tickrig.c src/tickrig_wire.c src/tickrig_can.c)
target_include_directories(tickrig PUBLIC src)
target_compile_features(tickrig PUBLIC c_std_99)
