<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="Tank" generationTool="tickrig tests"
    instantiationToken="{6f1c0d52-7a34-4be8-9c15-2d8e4a90b7f3}">
  <CoSimulation modelIdentifier="tank" canHandleVariableCommunicationStepSize="true"/>
  <TypeDefinitions>
    <EnumerationType name="Grade"><Item name="fresh" value="1"/><Item name="grey" value="2"/></EnumerationType>
  </TypeDefinitions>
  <LogCategories>
    <Category name="logStatusError"/>
  </LogCategories>
  <DefaultExperiment stepSize="0.1"/>
  <ModelVariables>
    <Float64 name="inflow" valueReference="0" causality="parameter" variability="tunable" start="6"/>
    <Float64 name="leak" valueReference="1" causality="parameter" variability="fixed" start="0.01"/>
    <Float64 name="start_level" valueReference="2" causality="parameter" variability="fixed" start="50"/>
    <String name="label" valueReference="3" causality="parameter" variability="fixed">
      <Start value="tank"/>
    </String>
    <Boolean name="pump" valueReference="4" causality="input" start="false"/>
    <Float64 name="demand" valueReference="5" causality="input" start="2.5"/>
    <!-- level' = (pump ? inflow : 0) - demand - leak * level, by ten Euler steps in each step. -->
    <Float64 name="level" valueReference="6" causality="output"/>
    <!-- Whether the level is at or under the number in resources/low_mark.txt. -->
    <Boolean name="is_low" valueReference="7" causality="output"/>
    <!-- How many steps had the pump on after it was off. -->
    <Int32 name="starts" valueReference="8" causality="output"/>
    <!-- Each step that begins at or after this time logs a message and returns the status fail_with. -->
    <Float64 name="fail_at" valueReference="9" causality="parameter" variability="fixed" start="1e300"/>
    <Int32 name="fail_with" valueReference="10" causality="parameter" variability="fixed" start="3"/>
    <!-- The step that reaches this time asks to end the simulation. -->
    <Float64 name="end_at" valueReference="11" causality="parameter" variability="fixed" start="1e300"/>
    <Int32 name="step_sleep_ms" valueReference="12" causality="parameter" variability="fixed" start="0"/>
    <!-- A file that gets a line for each call that ends an instance. -->
    <String name="journal" valueReference="13" causality="parameter" variability="fixed">
      <Start value=""/>
    </String>
    <!-- All that has flowed in. -->
    <Float64 name="pumped" valueReference="14" initial="approx" start="0">
      <Alias name="intake"/>
    </Float64>
    <!-- It has no effect. -->
    <Enumeration name="grade" valueReference="15" causality="input" declaredType="Grade" start="1"/>
    <Float64 name="time" valueReference="16" causality="independent"/>
    <!-- level / 100 -->
    <Float32 name="gauge" valueReference="17" causality="output"/>
    <Float64 name="last_levels" valueReference="18" causality="output">
      <Dimension start="2"/>
    </Float64>
    <!-- These only hold what they are set to. -->
    <Float32 name="spare_float32" valueReference="19" causality="input" start="0"/>
    <Int8 name="spare_int8" valueReference="20" causality="input" start="0"/>
    <UInt8 name="spare_uint8" valueReference="21" causality="input" start="0"/>
    <Int16 name="spare_int16" valueReference="22" causality="input" start="0"/>
    <UInt16 name="spare_uint16" valueReference="23" causality="input" start="0"/>
    <Int32 name="spare_int32" valueReference="24" causality="input" start="0"/>
    <UInt32 name="spare_uint32" valueReference="25" causality="input" start="0"/>
    <Int64 name="spare_int64" valueReference="26" causality="input" start="0"/>
    <UInt64 name="spare_uint64" valueReference="27" causality="input" start="18446744073709551615"/>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="6"/>
    <Output valueReference="7"/>
    <Output valueReference="8"/>
    <Output valueReference="17"/>
    <Output valueReference="18"/>
    <InitialUnknown valueReference="6"/>
    <InitialUnknown valueReference="7"/>
    <InitialUnknown valueReference="8"/>
    <InitialUnknown valueReference="17"/>
    <InitialUnknown valueReference="18"/>
  </ModelStructure>
</fmiModelDescription>
