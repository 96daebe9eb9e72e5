<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Yawline" guid="{{ guid }}" description="{{ description }}"
  generationTool="Yawline {{ version }}" variableNamingConvention="structured" numberOfEventIndicators="0">
  <CoSimulation modelIdentifier="yawline" canHandleVariableCommunicationStepSize="true" canGetAndSetFMUstate="true">
    <SourceFiles>
      {% for name in sources %}
      <File name="{{ name }}"/>
      {% endfor %}
    </SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    {% for unit in units %}
    <Unit name="{{ unit }}"/>
    {% endfor %}
  </UnitDefinitions>
  <LogCategories>
    <Category name="logStatusError"/>
  </LogCategories>
  <DefaultExperiment startTime="0" stopTime="10" stepSize="{{ step }}"/>
  <ModelVariables>
    {% for v in variables %}
    <ScalarVariable name="{{ v.name }}" valueReference="{{ loop.index0 }}" causality="{{ v.causality }}"
      {% if v.causality == "input" %}
      variability="continuous"
      {% else %}
      variability="{{ 'tunable' if v.causality == 'parameter' else 'discrete' }}" initial="exact"
      {% endif %}
      description="{{ v.meaning }}">
      <Real{{ {"start": v.start, "unit": v.unit or none, "min": v.low if finite(v.low) else none,
               "max": v.high if finite(v.high) else none} | xmlattr }}/>
    </ScalarVariable>
    {% endfor %}
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      {% for v in variables %}
      {% if v.causality == "output" %}
      <Unknown index="{{ loop.index }}" dependencies=""/>
      {% endif %}
      {% endfor %}
    </Outputs>
  </ModelStructure>
</fmiModelDescription>
