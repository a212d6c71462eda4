//! The C bridge as another project takes it in: by Make, by CMake and as an Arduino library.

use std::fs;
use std::process::Command;

use crate::harness::{Files, build, root};
use crate::images::Example;
use crate::uno::{build_sketch, uno};

/// A user's program, which prints the frame that the bridge starts with, and then its data on CAN.
const PROGRAM: &str = r#"
#include <stdio.h>
#include <tickrig_can.h>

static bool get(uint8_t *byte, uint32_t *stamp) { (void)byte, (void)stamp; return false; }
static void put(const uint8_t *frame, size_t length) { while (length--) printf("%02x", *frame++); }
static bool receive(uint8_t *data, size_t *length, uint32_t *stamp) { (void)length; return get(data, stamp); }
static bool send(const uint8_t *data, size_t length) { put(data, length); return true; }
static tickrig_can can;
static void put_both(const uint8_t *frame, size_t length) { put(frame, length); tickrig_can_write(&can, frame, length); }
static uint32_t now(void) { return 0; }
static void nothing(void) {}

int main(void)
{
    static uint8_t in[TICKRIG_RECEIVE_BYTES(0, 0, 0, 0, 0)], out[TICKRIG_REPLY_BYTES(0, 0, 0, 0, 0)];
    static const tickrig_config config = {
        .firmware_name = "user", .clock_hz = 1000000, .clock_bits = 32,
        .receive_buffer = in, .receive_buffer_bytes = sizeof in,
        .reply_buffer = out, .reply_buffer_bytes = sizeof out,
        .read = get, .write = put_both, .now = now, .reset = nothing, .react = nothing,
    };
    static uint8_t fragments[TICKRIG_CAN_BYTES(sizeof in)];
    static const tickrig_can_config can_config = {false, fragments, sizeof fragments, receive, send};
    tickrig_bridge bridge;
    if (tickrig_can_init(&can, &can_config, &config) != TICKRIG_OK) return 1;
    return tickrig_init(&bridge, &config) != TICKRIG_OK || tickrig_poll(&bridge);
}
"#;
const BOOT_FRAMES: &str = concat!("0006852298d04f00", "85");
const STRICT: &str = "-Wall -Wextra -Wpedantic -Werror";

/// A project with a link to the bridge in its `libraries` folder.
fn project() -> Files {
    let files = Files::new();
    fs::create_dir(files.path("libraries")).unwrap();
    std::os::unix::fs::symlink(root().join("firmware-bridge/c"), files.path("libraries/tickrig")).unwrap();
    files.write("main.c", PROGRAM);
    files
}

#[test]
#[ignore = "needs Make and a C compiler"]
fn a_makefile_can_include_the_bridge() {
    let files = project();
    let rule = format!("$(CC) -std=c99 {STRICT} $(TICKRIG_CFLAGS) $(filter %.c,$^) -o $@");
    files.write(
        "Makefile",
        &format!(
            "include libraries/tickrig/tickrig.mk\nuser: main.c $(TICKRIG_SOURCES) $(TICKRIG_CAN_SOURCES) $(TICKRIG_HEADERS)\n\t{rule}\n"
        ),
    );
    build(Command::new("make").current_dir(files.path("")));
    assert_eq!(build(&mut Command::new(files.path("user"))), BOOT_FRAMES);
}

#[test]
#[ignore = "needs CMake"]
fn a_cmake_project_can_add_the_bridge() {
    let files = project();
    files.write(
        "CMakeLists.txt",
        "cmake_minimum_required(VERSION 3.13)\nproject(user C)\nadd_subdirectory(libraries/tickrig)\n\
         add_executable(user main.c)\ntarget_link_libraries(user PRIVATE tickrig)\n",
    );
    build(Command::new("cmake").current_dir(files.path("")).args(["-B", "build"]).env("CFLAGS", STRICT));
    build(Command::new("cmake").current_dir(files.path("")).args(["--build", "build"]));
    assert_eq!(build(&mut Command::new(files.path("build/user"))), BOOT_FRAMES);
}

#[test]
#[ignore = "needs simavr"]
fn the_arduino_library_builds_its_example_which_passes_on_an_uno() {
    let files = project();
    let sketch = files.path("libraries/tickrig/examples/Trdc");
    let (_uno, link) = uno(&build_sketch(sketch.as_ref(), &files, &["-libraries", &files.path("libraries")]), None);
    assert_eq!(Example::carousel().expect_match(&link).board()["firmware"], "trdc-arduino");
}
