"""Drives a whole run with grpcio, from nothing but the .proto files.

usage: grpc_run.py HOST:PORT TOKEN PROTO_FOLDER OUT.mcap
"""

import importlib
import sys
import tempfile
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc
from grpc_tools import protoc

address, token, protos, recording = sys.argv[1:]
with tempfile.TemporaryDirectory() as stubs:
    files = [str(path) for path in Path(protos).glob("tickrig/**/*.proto")]
    assert protoc.main(["protoc", f"-I{protos}", f"--python_out={stubs}", f"--grpc_python_out={stubs}", *files]) == 0
    sys.path.insert(0, stubs)
    pb = importlib.import_module("tickrig.v1.api_pb2")
    rpc = importlib.import_module("tickrig.v1.api_pb2_grpc")

channel = grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)])
stub, auth = rpc.TickrigStub(channel), [("authorization", f"Bearer {token}")]


def call(method, request):
    return getattr(stub, method)(request, metadata=auth)


def expect_error(code, words, method, request, metadata=auth):
    try:
        getattr(stub, method)(request, metadata=metadata)
    except grpc.RpcError as error:
        assert error.code() == code and words in error.details(), error
    else:
        raise AssertionError(f"{method} was not refused")


health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service="tickrig.v1.Tickrig"))
assert health.status == health_pb2.HealthCheckResponse.SERVING
question = [reflection_pb2.ServerReflectionRequest(list_services="")]
(answer,) = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo(iter(question), metadata=auth)
assert "tickrig.v1.Tickrig" in [service.name for service in answer.list_services_response.service]

expect_error(grpc.StatusCode.UNAUTHENTICATED, "token", "ListRigs", pb.ListRigsRequest(), metadata=[])
expect_error(grpc.StatusCode.NOT_FOUND, "rig: ", "StartRun", pb.StartRunRequest(rig="/etc/passwd"))
expect_error(grpc.StatusCode.INVALID_ARGUMENT, "pace: ", "StartRun", pb.StartRunRequest(rig="carousel", pace="warp"))
assert "carousel" in [rig.name for rig in call("ListRigs", pb.ListRigsRequest()).rigs]
assert "TAG" in [signal.name for signal in call("GetRig", pb.GetRigRequest(rig="carousel")).setup.signals]
assert call("CheckModel", pb.CheckModelRequest(source="signal A;\nemit B")).diagnostics[0].line == 2

run = call("StartRun", pb.StartRunRequest(rig="carousel", ticks=300, pace="fast", paused=True)).id
stream = call("StreamTrace", pb.StreamTraceRequest(run=run, series=["TO_1", "x"], from_tick=1))
assert call("StepRun", pb.StepRunRequest(run=run, ticks=3)).tick == 1
assert call("GetTick", pb.GetTickRequest(run=run)).present == ["TO_1"]
assert call("SetInput", pb.SetInputRequest(run=run, signal="NEXT", value="1")).tick == 4
assert call("ForceSignal", pb.ForceSignalRequest(run=run, signal="STORED", value="7")).tick == 4
call("StepRun", pb.StepRunRequest(run=run))
assert call("GetTick", pb.GetTickRequest(run=run, tick=4)).values["STORED"] == "7"
assert call("ReleaseSignal", pb.ReleaseSignalRequest(run=run, signal="STORED")).tick == 5
call("ResumeRun", pb.RunRequest(run=run))

updates = list(stream)
to_1 = [value for update in updates if update.HasField("ticks") for value in update.ticks.series[0].values]
assert [tick for tick, value in enumerate(to_1, 1) if value] == list(range(3, 301, 11)), "every item goes to storage 1"
assert updates[-1].ended.verdict == "pass" and updates[-1].ended.summary.boards[0].margin_ns == 10_000_000
assert call("GetTiming", pb.RunRequest(run=run)).boards[0].round_trip.count == 300
(x,) = call("QueryRange", pb.QueryRangeRequest(run=run, series=["x"], buckets=2)).series
assert (list(x.min), list(x.max)) == ([0, 0], [10, 10])

Path(recording).write_bytes(b"".join(part.data for part in call("FetchRecording", pb.RunRequest(run=run))))
assert [listed.id for listed in call("ListRuns", pb.ListRunsRequest()).runs] == [run]
call("DeleteRun", pb.RunRequest(run=run))
expect_error(grpc.StatusCode.NOT_FOUND, "run: ", "GetRun", pb.GetRunRequest(run=run))
