#!/usr/bin/env bash
# Drives a whole run with curl. usage: curl_run.sh URL OUT.mcap [CURL_FLAGS...]
set -euo pipefail
url=$1 recording=$2
shift 2
flags=("$@")
api() { curl --silent --show-error --fail-with-body --noproxy '*' "${flags[@]}" "$url/v1/$1" "${@:2}"; }

run=$(api runs -d '{"rig": "carousel", "ticks": 40, "paused": true, "set": {"first": 2}}' | cut -d '"' -f 4)
api "runs/$run/step" -d '{"ticks": 3}'
api "runs/$run/ticks/3" | grep '"present":\["TO_2"\]'
api "runs/$run/input" -d '{"signal": "NEXT", "value": 2}' | grep '"tick":4'
api "runs/$run/resume" -X POST
api "runs/$run/stream?from_tick=1&series=DONE" | tail -n 2 | grep '"ended":.*"verdict":"pass"'
api "runs/$run?wait" | grep '"ticks":40'
api "runs/$run/recording" --output "$recording"
api "runs/$run" -X DELETE
