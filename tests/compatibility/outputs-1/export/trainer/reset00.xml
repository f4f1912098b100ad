<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by jaxnav, which replaces this file when it exports here again.
For the controls, set simulation/do_simple_trim, or these:
  fcs/aileron-cmd-norm = 0.01467046
  fcs/elevator-cmd-norm = -0.01983334
  fcs/rudder-cmd-norm = -0.00018773
  fcs/flap-cmd-norm = 0.0
  fcs/throttle-cmd-norm[0] = 0.60774334
 -->
<initialize name="reset00">
  <latitude unit="DEG">0</latitude>
  <longitude unit="DEG">0</longitude>
  <altitudeMSL unit="FT">3280.83989501</altitudeMSL>
  <ubody unit="FT/SEC">177.161124127</ubody>
  <vbody unit="FT/SEC">0</vbody>
  <wbody unit="FT/SEC">1.224284833</wbody>
  <phi unit="DEG">0.00171571</phi>
  <theta unit="DEG">0.395940348</theta>
  <psi unit="DEG">0</psi>
</initialize>
