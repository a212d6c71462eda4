"""Runs a co-simulation FMU with FMPy. Arguments: FMU STEP_SECONDS [NAME=START_VALUE]...

Each line of stdin is a JSON object of the inputs to set before one step. Prints a JSON object of the scalar outputs
after initialization, and one after each step. Stops after a step that asks to end the simulation.
"""

import json
import sys
import tempfile
from contextlib import redirect_stdout

from fmpy import extract, read_model_description
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import FMU2Slave, fmi2Discard, fmi2Terminated
from fmpy.fmi3 import FMU3Slave
from fmpy.validation import validate_fmu


class Run:
    def __init__(self, folder):
        description = read_model_description(folder)
        self.is_fmi2 = description.fmiVersion.startswith("2")
        self.variables = {variable.name: variable for variable in description.modelVariables}
        self.fmu = (FMU2Slave if self.is_fmi2 else FMU3Slave)(
            guid=description.guid,
            modelIdentifier=description.coSimulation.modelIdentifier,
            unzipDirectory=folder,
        )

    def accessor(self, verb, variable):
        enumeration = "Integer" if self.is_fmi2 else "Int64"
        return getattr(self.fmu, verb + (enumeration if variable.type == "Enumeration" else variable.type))

    def set(self, name, value):
        variable = self.variables[name]
        self.accessor("set", variable)([variable.valueReference], [value])

    def give(self, starts, are_inputs):
        for name, text in starts.items():
            variable = self.variables[name]
            if (variable.causality == "input") == are_inputs:
                self.set(name, text if variable.type == "String" else json.loads(text))

    def initialize(self, starts):
        self.fmu.instantiate(loggingOn=True)
        self.give(starts, are_inputs=False)
        if self.is_fmi2:
            self.fmu.setupExperiment(startTime=0.0)
        self.fmu.enterInitializationMode()
        self.give(starts, are_inputs=True)
        self.fmu.exitInitializationMode()

    def outputs(self):
        values = {}
        for name, variable in self.variables.items():
            if variable.causality == "output" and not variable.dimensions and variable.type not in ("Binary", "Clock"):
                [value] = self.accessor("get", variable)([variable.valueReference])
                value = value.decode() if isinstance(value, bytes) else value
                values[name] = bool(value) if variable.type == "Boolean" else value
        return values

    def step(self, time, seconds):
        """Returns whether the FMU asks to end the simulation."""
        if not self.is_fmi2:
            return self.fmu.doStep(time, seconds)[1]
        try:
            self.fmu.doStep(time, seconds)
        except FMICallException as failure:
            if failure.status == fmi2Discard and self.fmu.getBooleanStatus(fmi2Terminated):
                return True
            raise
        return False


def main(path, seconds, starts, results):
    if problems := validate_fmu(path):
        sys.exit("\n".join(problems))
    with tempfile.TemporaryDirectory() as folder:
        run = Run(extract(path, folder))
        run.initialize(starts)
        print(json.dumps(run.outputs()), file=results, flush=True)
        for count, line in enumerate(sys.stdin):
            for name, value in json.loads(line).items():
                run.set(name, value)
            asks_to_end = run.step(count * seconds, seconds)
            print(json.dumps(run.outputs()), file=results, flush=True)
            if asks_to_end:
                break
        run.fmu.terminate()
        run.fmu.freeInstance()


results = sys.stdout
# FMPy prints what the FMU logs.
with redirect_stdout(sys.stderr):
    main(sys.argv[1], float(sys.argv[2]), dict(start.split("=", 1) for start in sys.argv[3:]), results)
