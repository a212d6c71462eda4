# Runs tickrig on vcan, and judges nothing: tests/e2e/can_in_guest.rs reads what each case leaves in /out.

read -r long short <lengths

# Busybox's shell would take its own.
ip() { /bin/ip "$@"; }

wait_until() {
    local tries=0
    until "$@" 2>/dev/null; do
        [ $((tries += 1)) -lt 1200 ] || { echo "gave up waiting for: $*"; exit 1; }
        sleep 0.1
    done
}

# keep CASE COMMAND...
keep() {
    local out=/out/$1 status=0
    shift
    mkdir -p "$out"
    "$@" >"$out/stdout" 2>"$out/stderr" || status=$?
    echo $status >"$out/status"
    echo "$out ended at $(cut -d' ' -f1 /proc/uptime) s"
}

# run CASE RIG FLAGS...
run() {
    local case=$1
    shift
    keep "$case" tickrig run "$@" --link can:vcan0 --trace "/out/$case/trace.jsonl" --summary "/out/$case/summary.json"
}

start_board() {
    rm -f /tmp/link
    "$@" >/tmp/link &
    board=$!
    wait_until test -s /tmp/link
}

stop() {
    kill "$1" 2>/dev/null || true
    wait "$1" 2>/dev/null || true
}

# is_logged ID LOG: sends a marker, and says whether this or an earlier one has reached the log.
is_logged() {
    cansend vcan0 "$1#"
    tail -n 50 "$2" | grep -q " $1#"
}

# As run, with a recording and candump's log.
witnessed_run() {
    local out=/out/$1 witness
    mkdir -p "$out"
    # With a low priority and room for a whole run, it costs the run few context switches.
    candump -L -r 100000000 vcan0 >"$out/candump.log" &
    witness=$!
    wait_until is_logged 7FE "$out/candump.log"
    renice -n 19 -p $witness
    run "$@" --record "$out/run.mcap"
    # Once candump has this, it has all that came before.
    wait_until is_logged 7FF "$out/candump.log"
    stop $witness
}

# Starts a run with no end, and returns once it is under way.
start_run() {
    run "$@" &
    running=$!
    wait_until test -s "/out/$1/trace.jsonl"
}

run no-can classic.toml --ticks 1
for module in can can-raw can-dev vcan; do insmod /modules/$module.ko; done
run missing classic.toml --ticks 1
ip link add vcan0 type vcan
ip link set vcan0 mtu 16
run down classic.toml --ticks 1
ip link set vcan0 up
run no-fd classic.toml --fd --ticks 1
ip link set vcan0 down
ip link set vcan0 mtu 72
ip link set vcan0 up
keep ports tickrig ports

start_board rust-board vcan0
witnessed_run extended extended.toml --ticks $short
stop $board

start_board tickrig board classic.toml --link can:vcan0 --fd
witnessed_run fd-board classic.toml --fd --ticks $short

start_run errors classic.toml
# The classes of linux/can/error.h: bus-off once, and no acknowledgement twice.
for class in 040 020 020; do cansend vcan0 20000$class#0000000000000000; done
# The trace lags the run, so let it grow by more than it can have been behind.
seen=$(wc -l </out/errors/trace.jsonl)
has_gone_on() { [ "$(wc -l </out/errors/trace.jsonl)" -gt $((seen + 500)) ]; }
wait_until has_gone_on
kill "$(cat /proc/$running/task/$running/children | tr -d ' ')"
wait $running

start_run cut impatient.toml
ip link set vcan0 down
wait $running
stop $board
ip link set vcan0 up

start_board tickrig board classic.toml --link can:vcan0
witnessed_run classic classic.toml --ticks $long
stop $board

start_board c-board vcan0
witnessed_run fd classic.toml --fd --ticks $long
stop $board
