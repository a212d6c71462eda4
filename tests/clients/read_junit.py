"""Prints what junitparser finds in a JUnit file, as JSON. usage: read_junit.py F.xml"""

import json
import sys

from junitparser import JUnitXml

(suite,) = JUnitXml.fromfile(sys.argv[1])
cases = {case.name: [[type(result).__name__, result.message] for result in case.result] for case in suite}
print(json.dumps({"tests": suite.tests, "failures": suite.failures, "errors": suite.errors, "cases": cases}))
