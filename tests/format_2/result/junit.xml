<?xml version='1.0' encoding='utf-8'?>
<testsuites tests="1" failures="0" errors="0">
  <testsuite name="scenario" tests="1" failures="0" errors="0">
    <testcase classname="scenario" name="peak_temperature_c at most 50" />
  </testsuite>
</testsuites>