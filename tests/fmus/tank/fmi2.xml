<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Tank" generationTool="tickrig tests"
    guid="{6f1c0d52-7a34-4be8-9c15-2d8e4a90b7f3}">
  <CoSimulation modelIdentifier="tank" canHandleVariableCommunicationStepSize="true"/>
  <TypeDefinitions>
    <SimpleType name="Grade">
      <Enumeration><Item name="fresh" value="1"/><Item name="grey" value="2"/></Enumeration>
    </SimpleType>
  </TypeDefinitions>
  <LogCategories>
    <Category name="logStatusError"/>
  </LogCategories>
  <DefaultExperiment stepSize="0.1"/>
  <ModelVariables>
    <ScalarVariable name="inflow" valueReference="0" causality="parameter" variability="tunable">
      <Real start="6"/>
    </ScalarVariable>
    <ScalarVariable name="leak" valueReference="1" causality="parameter" variability="fixed">
      <Real start="0.01"/>
    </ScalarVariable>
    <ScalarVariable name="start_level" valueReference="2" causality="parameter" variability="fixed">
      <Real start="50"/>
    </ScalarVariable>
    <ScalarVariable name="label" valueReference="3" causality="parameter" variability="fixed">
      <String start="tank"/>
    </ScalarVariable>
    <ScalarVariable name="pump" valueReference="4" causality="input" variability="discrete">
      <Boolean start="false"/>
    </ScalarVariable>
    <ScalarVariable name="demand" valueReference="5" causality="input">
      <Real start="2.5"/>
    </ScalarVariable>
    <!-- level' = (pump ? inflow : 0) - demand - leak * level, by ten Euler steps in each step. -->
    <ScalarVariable name="level" valueReference="6" causality="output">
      <Real/>
    </ScalarVariable>
    <!-- Whether the level is at or under the number in resources/low_mark.txt. -->
    <ScalarVariable name="is_low" valueReference="7" causality="output" variability="discrete">
      <Boolean/>
    </ScalarVariable>
    <!-- How many steps had the pump on after it was off. -->
    <ScalarVariable name="starts" valueReference="8" causality="output" variability="discrete">
      <Integer/>
    </ScalarVariable>
    <!-- Each step that begins at or after this time logs a message and returns the status fail_with. -->
    <ScalarVariable name="fail_at" valueReference="9" causality="parameter" variability="fixed">
      <Real start="1e300"/>
    </ScalarVariable>
    <ScalarVariable name="fail_with" valueReference="10" causality="parameter" variability="fixed">
      <Integer start="3"/>
    </ScalarVariable>
    <!-- The step that reaches this time asks to end the simulation. -->
    <ScalarVariable name="end_at" valueReference="11" causality="parameter" variability="fixed">
      <Real start="1e300"/>
    </ScalarVariable>
    <ScalarVariable name="step_sleep_ms" valueReference="12" causality="parameter" variability="fixed">
      <Integer start="0"/>
    </ScalarVariable>
    <!-- A file that gets a line for each call that ends an instance. -->
    <ScalarVariable name="journal" valueReference="13" causality="parameter" variability="fixed">
      <String start=""/>
    </ScalarVariable>
    <!-- All that has flowed in. -->
    <ScalarVariable name="pumped" valueReference="14" initial="approx">
      <Real start="0"/>
    </ScalarVariable>
    <!-- It has no effect. -->
    <ScalarVariable name="grade" valueReference="15" causality="input" variability="discrete">
      <Enumeration declaredType="Grade" start="1"/>
    </ScalarVariable>
    <ScalarVariable name="intake" valueReference="14">
      <Real/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="7"/><Unknown index="8"/><Unknown index="9"/></Outputs>
    <InitialUnknowns><Unknown index="7"/><Unknown index="8"/><Unknown index="9"/></InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
