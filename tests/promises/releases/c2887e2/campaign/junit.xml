<?xml version='1.0' encoding='utf-8'?>
<testsuites name="campaign" tests="2" failures="0" errors="0" skipped="1">
  <testsuite name="campaign" tests="2" failures="0" errors="0" skipped="1">
    <testcase classname="campaign" name="1 off, road.mu 0.803268">
      <skipped message="the baseline of the comparison">In the campaign's folder: yawline campaign . --case 1</skipped>
    </testcase>
    <testcase classname="campaign" name="2 pi, road.mu 0.803268" />
  </testsuite>
</testsuites>