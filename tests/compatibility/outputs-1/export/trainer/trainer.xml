<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by jaxnav, which replaces this file when it exports here again. -->
<fdm_config name="trainer" version="2.0" release="PRODUCTION">
  <fileheader>
    <description>The jaxnav aircraft stored</description>
  </fileheader>
  <metrics>
    <wingarea unit="M2">17.09</wingarea>
    <wingspan unit="M">10.18</wingspan>
    <chord unit="M">1.74</chord>
    <location name="AERORP" unit="M">
      <x>0</x>
      <y>0</y>
      <z>0</z>
    </location>
    <location name="EYEPOINT" unit="M">
      <x>0</x>
      <y>0</y>
      <z>0</z>
    </location>
    <location name="VRP" unit="M">
      <x>0</x>
      <y>0</y>
      <z>0</z>
    </location>
  </metrics>
  <mass_balance>
    <ixx unit="KG*M2">1400</ixx>
    <iyy unit="KG*M2">4000</iyy>
    <izz unit="KG*M2">4800</izz>
    <ixy unit="KG*M2">0</ixy>
    <ixz unit="KG*M2">-20</ixz>
    <iyz unit="KG*M2">0</iyz>
    <emptywt unit="KG">1100</emptywt>
    <location name="CG" unit="M">
      <x>0</x>
      <y>0</y>
      <z>0</z>
    </location>
    <pointmass name="pilot">
      <weight unit="KG">80</weight>
      <location unit="M">
        <x>-0.2</x>
        <y>-0.3</y>
        <z>0</z>
      </location>
    </pointmass>
    <pointmass name="tank">
      <weight unit="KG">0</weight>
      <location unit="M">
        <x>0</x>
        <y>0</y>
        <z>-0.2</z>
      </location>
    </pointmass>
  </mass_balance>
  <ground_reactions />
  <external_reactions>
    <force name="thrust-0" frame="BODY">
      <function>
        <quotient>
          <quotient>
            <product>
              <value>137760</value>
              <property>fcs/throttle-pos-norm[0]</property>
              <product>
                <property>atmosphere/rho-slugs_ft3</property>
                <value>420.71740277</value>
              </product>
            </product>
            <sqrt>
              <sum>
                <product>
                  <product>
                    <property>aero/flow/vt-fps</property>
                    <value>0.3048</value>
                  </product>
                  <product>
                    <property>aero/flow/vt-fps</property>
                    <value>0.3048</value>
                  </product>
                </product>
                <product>
                  <value>27.552</value>
                  <value>27.552</value>
                </product>
              </sum>
            </sqrt>
          </quotient>
          <value>4.44822161526</value>
        </quotient>
      </function>
      <location unit="M">
        <x>0</x>
        <y>0</y>
        <z>0</z>
      </location>
      <direction>
        <x>1</x>
        <y>0</y>
        <z>0</z>
      </direction>
    </force>
  </external_reactions>
  <propulsion>
    <engine>
      <electric_engine name="throttle">
        <power unit="WATTS">0</power>
      </electric_engine>
      <thruster>
        <location unit="M">
          <x>0</x>
          <y>0</y>
          <z>0</z>
        </location>
        <direct name="none" />
      </thruster>
    </engine>
    <tank type="FUEL">
      <location unit="M">
        <x>0</x>
        <y>0</y>
        <z>-0.2</z>
      </location>
      <capacity unit="KG">60</capacity>
      <contents unit="KG">60</contents>
    </tank>
  </propulsion>
  <flight_control name="controls">
    <property value="1">fcs/choose-integrators</property>
    <channel name="aileron">
      <fcs_function name="fcs/aileron-travel">
        <function>
          <min>
            <max>
              <sum>
                <property>fcs/aileron-cmd-norm</property>
                <property>fcs/roll-trim-cmd-norm</property>
              </sum>
              <value>-1</value>
            </max>
            <value>1</value>
          </min>
        </function>
        <output>fcs/left-aileron-pos-norm</output>
      </fcs_function>
      <fcs_function name="fcs/aileron-angle">
        <function>
          <product>
            <property>fcs/left-aileron-pos-norm</property>
            <value>-0.436332312999</value>
          </product>
        </function>
        <output>fcs/left-aileron-pos-rad</output>
      </fcs_function>
      <fcs_function name="fcs/right-aileron-travel">
        <function>
          <product>
            <property>fcs/left-aileron-pos-norm</property>
            <value>-1</value>
          </product>
        </function>
        <output>fcs/right-aileron-pos-norm</output>
      </fcs_function>
      <fcs_function name="fcs/right-aileron-angle">
        <function>
          <product>
            <property>fcs/left-aileron-pos-rad</property>
            <value>-1</value>
          </product>
        </function>
        <output>fcs/right-aileron-pos-rad</output>
      </fcs_function>
    </channel>
    <channel name="elevator">
      <fcs_function name="fcs/elevator-travel">
        <function>
          <min>
            <max>
              <sum>
                <property>fcs/elevator-cmd-norm</property>
                <property>fcs/pitch-trim-cmd-norm</property>
              </sum>
              <value>-1</value>
            </max>
            <value>1</value>
          </min>
        </function>
        <output>fcs/elevator-pos-norm</output>
      </fcs_function>
      <fcs_function name="fcs/elevator-angle">
        <function>
          <product>
            <property>fcs/elevator-pos-norm</property>
            <value>0.436332312999</value>
          </product>
        </function>
        <output>fcs/elevator-pos-rad</output>
      </fcs_function>
    </channel>
    <channel name="rudder">
      <fcs_function name="fcs/rudder-travel">
        <function>
          <min>
            <max>
              <sum>
                <property>fcs/rudder-cmd-norm</property>
                <property>fcs/yaw-trim-cmd-norm</property>
              </sum>
              <value>-1</value>
            </max>
            <value>1</value>
          </min>
        </function>
        <output>fcs/rudder-pos-norm</output>
      </fcs_function>
      <fcs_function name="fcs/rudder-angle">
        <function>
          <product>
            <property>fcs/rudder-pos-norm</property>
            <value>0.436332312999</value>
          </product>
        </function>
        <output>fcs/rudder-pos-rad</output>
      </fcs_function>
    </channel>
    <channel name="flap">
      <fcs_function name="fcs/flap-travel">
        <function>
          <min>
            <max>
              <property>fcs/flap-cmd-norm</property>
              <value>-1</value>
            </max>
            <value>1</value>
          </min>
        </function>
        <output>fcs/flap-pos-norm</output>
      </fcs_function>
      <fcs_function name="fcs/flap-angle">
        <function>
          <product>
            <property>fcs/flap-pos-norm</property>
            <value>0.698131700798</value>
          </product>
        </function>
        <output>fcs/flap-pos-rad</output>
      </fcs_function>
    </channel>
    <channel name="fuel">
      <fcs_function name="fcs/tank-0-flow">
        <function>
          <product>
            <value>-0.000612395172736</value>
            <product>
              <property>atmosphere/rho-slugs_ft3</property>
              <value>420.71740277</value>
            </product>
            <product>
              <value>40</value>
              <property>fcs/throttle-pos-norm[0]</property>
            </product>
          </product>
        </function>
        <output>propulsion/tank[0]/external-flow-rate-pps</output>
      </fcs_function>
    </channel>
    <channel name="integrators" execute="fcs/choose-integrators">
      <fcs_function name="fcs/rate-integrator">
        <function>
          <value>3</value>
        </function>
        <output>simulation/integrator/rate/rotational</output>
      </fcs_function>
      <fcs_function name="fcs/position-integrator">
        <function>
          <value>3</value>
        </function>
        <output>simulation/integrator/position/rotational</output>
      </fcs_function>
      <fcs_function name="fcs/integrators-chosen">
        <function>
          <value>0</value>
        </function>
        <output>fcs/choose-integrators</output>
      </fcs_function>
    </channel>
  </flight_control>
  <aerodynamics>
    <alphalimits unit="DEG">
      <min>-15</min>
      <max>20</max>
    </alphalimits>
    <function name="aero/flow/arm-x-ft">
      <quotient>
        <difference>
          <property>metrics/aero-rp-x-in</property>
          <property>inertia/cg-x-in</property>
        </difference>
        <value>-12</value>
      </quotient>
    </function>
    <function name="aero/flow/arm-y-ft">
      <quotient>
        <difference>
          <property>metrics/aero-rp-y-in</property>
          <property>inertia/cg-y-in</property>
        </difference>
        <value>12</value>
      </quotient>
    </function>
    <function name="aero/flow/arm-z-ft">
      <quotient>
        <difference>
          <property>metrics/aero-rp-z-in</property>
          <property>inertia/cg-z-in</property>
        </difference>
        <value>-12</value>
      </quotient>
    </function>
    <function name="aero/flow/u-fps">
      <sum>
        <property>velocities/u-aero-fps</property>
        <difference>
          <product>
            <property>velocities/q-rad_sec</property>
            <property>aero/flow/arm-z-ft</property>
          </product>
          <product>
            <property>velocities/r-rad_sec</property>
            <property>aero/flow/arm-y-ft</property>
          </product>
        </difference>
      </sum>
    </function>
    <function name="aero/flow/v-fps">
      <sum>
        <property>velocities/v-aero-fps</property>
        <difference>
          <product>
            <property>velocities/r-rad_sec</property>
            <property>aero/flow/arm-x-ft</property>
          </product>
          <product>
            <property>velocities/p-rad_sec</property>
            <property>aero/flow/arm-z-ft</property>
          </product>
        </difference>
      </sum>
    </function>
    <function name="aero/flow/w-fps">
      <sum>
        <property>velocities/w-aero-fps</property>
        <difference>
          <product>
            <property>velocities/p-rad_sec</property>
            <property>aero/flow/arm-y-ft</property>
          </product>
          <product>
            <property>velocities/q-rad_sec</property>
            <property>aero/flow/arm-x-ft</property>
          </product>
        </difference>
      </sum>
    </function>
    <function name="aero/flow/vt-fps">
      <max>
        <sqrt>
          <sum>
            <product>
              <property>aero/flow/u-fps</property>
              <property>aero/flow/u-fps</property>
            </product>
            <product>
              <property>aero/flow/v-fps</property>
              <property>aero/flow/v-fps</property>
            </product>
            <product>
              <property>aero/flow/w-fps</property>
              <property>aero/flow/w-fps</property>
            </product>
          </sum>
        </sqrt>
        <value>0.001</value>
      </max>
    </function>
    <function name="aero/flow/alpha-rad">
      <atan2>
        <property>aero/flow/w-fps</property>
        <property>aero/flow/u-fps</property>
      </atan2>
    </function>
    <function name="aero/flow/beta-rad">
      <atan2>
        <property>aero/flow/v-fps</property>
        <sqrt>
          <sum>
            <product>
              <property>aero/flow/u-fps</property>
              <property>aero/flow/u-fps</property>
            </product>
            <product>
              <property>aero/flow/w-fps</property>
              <property>aero/flow/w-fps</property>
            </product>
          </sum>
        </sqrt>
      </atan2>
    </function>
    <function name="aero/flow/qbar-area-lbs">
      <product>
        <value>0.5</value>
        <property>atmosphere/rho-slugs_ft3</property>
        <property>aero/flow/vt-fps</property>
        <property>aero/flow/vt-fps</property>
        <property>metrics/Sw-sqft</property>
      </product>
    </function>
    <function name="aero/variable/alpha">
      <min>
        <max>
          <property>aero/flow/alpha-rad</property>
          <value>-0.261799387799</value>
        </max>
        <value>0.349065850399</value>
      </min>
    </function>
    <function name="aero/variable/beta">
      <min>
        <max>
          <property>aero/flow/beta-rad</property>
          <value>-0.436332312999</value>
        </max>
        <value>0.436332312999</value>
      </min>
    </function>
    <function name="aero/variable/p">
      <quotient>
        <product>
          <value>0.5</value>
          <property>metrics/bw-ft</property>
          <property>velocities/p-aero-rad_sec</property>
        </product>
        <property>aero/flow/vt-fps</property>
      </quotient>
    </function>
    <function name="aero/variable/q">
      <quotient>
        <product>
          <value>0.5</value>
          <property>metrics/cbarw-ft</property>
          <property>velocities/q-aero-rad_sec</property>
        </product>
        <property>aero/flow/vt-fps</property>
      </quotient>
    </function>
    <function name="aero/variable/r">
      <quotient>
        <product>
          <value>0.5</value>
          <property>metrics/bw-ft</property>
          <property>velocities/r-aero-rad_sec</property>
        </product>
        <property>aero/flow/vt-fps</property>
      </quotient>
    </function>
    <function name="aero/variable/alpha_rate">
      <quotient>
        <product>
          <value>0.5</value>
          <property>metrics/cbarw-ft</property>
          <sum>
            <property>aero/alphadot-rad_sec</property>
            <quotient>
              <difference>
                <product>
                  <property>aero/flow/u-fps</property>
                  <difference>
                    <product>
                      <property>accelerations/pdot-rad_sec2</property>
                      <property>aero/flow/arm-y-ft</property>
                    </product>
                    <product>
                      <property>accelerations/qdot-rad_sec2</property>
                      <property>aero/flow/arm-x-ft</property>
                    </product>
                  </difference>
                </product>
                <product>
                  <property>aero/flow/w-fps</property>
                  <difference>
                    <product>
                      <property>accelerations/qdot-rad_sec2</property>
                      <property>aero/flow/arm-z-ft</property>
                    </product>
                    <product>
                      <property>accelerations/rdot-rad_sec2</property>
                      <property>aero/flow/arm-y-ft</property>
                    </product>
                  </difference>
                </product>
              </difference>
              <max>
                <sum>
                  <product>
                    <property>aero/flow/u-fps</property>
                    <property>aero/flow/u-fps</property>
                  </product>
                  <product>
                    <property>aero/flow/w-fps</property>
                    <property>aero/flow/w-fps</property>
                  </product>
                </sum>
                <value>10.7639104167</value>
              </max>
            </quotient>
          </sum>
        </product>
        <property>aero/flow/vt-fps</property>
      </quotient>
    </function>
    <function name="aero/variable/slipstream">
      <value>0</value>
    </function>
    <function name="aero/coefficient/side">
      <sum>
        <product>
          <value>-0.56</value>
          <property>aero/variable/beta</property>
        </product>
        <product>
          <value>0.16</value>
          <property>fcs/rudder-pos-rad</property>
        </product>
      </sum>
    </function>
    <function name="aero/coefficient/lift">
      <sum>
        <value>0.41</value>
        <product>
          <value>4.4</value>
          <property>aero/variable/alpha</property>
        </product>
        <product>
          <value>3.8</value>
          <property>aero/variable/q</property>
        </product>
        <product>
          <value>0.35</value>
          <property>fcs/elevator-pos-rad</property>
        </product>
        <product>
          <value>-1</value>
          <property>aero/variable/alpha</property>
          <property>aero/variable/alpha</property>
          <property>fcs/flap-pos-rad</property>
        </product>
      </sum>
    </function>
    <function name="aero/coefficient/roll">
      <sum>
        <product>
          <value>-0.07</value>
          <property>aero/variable/beta</property>
        </product>
        <product>
          <value>-0.41</value>
          <property>aero/variable/p</property>
        </product>
        <product>
          <value>0.11</value>
          <property>aero/variable/r</property>
        </product>
        <product>
          <value>-0.13</value>
          <property>fcs/left-aileron-pos-rad</property>
        </product>
      </sum>
    </function>
    <function name="aero/coefficient/pitch">
      <sum>
        <product>
          <value>-0.68</value>
          <property>aero/variable/alpha</property>
        </product>
        <product>
          <value>-10</value>
          <property>aero/variable/q</property>
        </product>
        <product>
          <value>-0.92</value>
          <property>fcs/elevator-pos-rad</property>
        </product>
      </sum>
    </function>
    <function name="aero/coefficient/yaw">
      <sum>
        <product>
          <value>0.07</value>
          <property>aero/variable/beta</property>
        </product>
        <product>
          <value>-0.06</value>
          <property>aero/variable/p</property>
        </product>
        <product>
          <value>-0.12</value>
          <property>aero/variable/r</property>
        </product>
        <product>
          <value>-0.07</value>
          <property>fcs/rudder-pos-rad</property>
        </product>
      </sum>
    </function>
    <function name="aero/coefficient/drag">
      <sum>
        <sum>
          <value>0.035</value>
          <product>
            <value>0.2</value>
            <property>aero/variable/beta</property>
            <property>aero/variable/beta</property>
          </product>
        </sum>
        <product>
          <value>0.09</value>
          <difference>
            <property>aero/coefficient/lift</property>
            <value>0.1</value>
          </difference>
          <difference>
            <property>aero/coefficient/lift</property>
            <value>0.1</value>
          </difference>
        </product>
      </sum>
    </function>
    <axis name="X">
      <function name="aero/load/X">
        <product>
          <property>aero/flow/qbar-area-lbs</property>
          <difference>
            <product>
              <property>aero/coefficient/lift</property>
              <sin>
                <property>aero/flow/alpha-rad</property>
              </sin>
            </product>
            <product>
              <sum>
                <product>
                  <property>aero/coefficient/drag</property>
                  <cos>
                    <property>aero/flow/beta-rad</property>
                  </cos>
                </product>
                <product>
                  <property>aero/coefficient/side</property>
                  <sin>
                    <property>aero/flow/beta-rad</property>
                  </sin>
                </product>
              </sum>
              <cos>
                <property>aero/flow/alpha-rad</property>
              </cos>
            </product>
          </difference>
        </product>
      </function>
    </axis>
    <axis name="Y">
      <function name="aero/load/Y">
        <product>
          <property>aero/flow/qbar-area-lbs</property>
          <difference>
            <product>
              <property>aero/coefficient/side</property>
              <cos>
                <property>aero/flow/beta-rad</property>
              </cos>
            </product>
            <product>
              <property>aero/coefficient/drag</property>
              <sin>
                <property>aero/flow/beta-rad</property>
              </sin>
            </product>
          </difference>
        </product>
      </function>
    </axis>
    <axis name="Z">
      <function name="aero/load/Z">
        <product>
          <property>aero/flow/qbar-area-lbs</property>
          <difference>
            <value>0</value>
            <product>
              <sum>
                <product>
                  <property>aero/coefficient/drag</property>
                  <cos>
                    <property>aero/flow/beta-rad</property>
                  </cos>
                </product>
                <product>
                  <property>aero/coefficient/side</property>
                  <sin>
                    <property>aero/flow/beta-rad</property>
                  </sin>
                </product>
              </sum>
              <sin>
                <property>aero/flow/alpha-rad</property>
              </sin>
            </product>
            <product>
              <property>aero/coefficient/lift</property>
              <cos>
                <property>aero/flow/alpha-rad</property>
              </cos>
            </product>
          </difference>
        </product>
      </function>
    </axis>
    <axis name="ROLL">
      <function name="aero/load/ROLL">
        <product>
          <property>aero/flow/qbar-area-lbs</property>
          <product>
            <property>metrics/bw-ft</property>
            <property>aero/coefficient/roll</property>
          </product>
        </product>
      </function>
    </axis>
    <axis name="PITCH">
      <function name="aero/load/PITCH">
        <product>
          <property>aero/flow/qbar-area-lbs</property>
          <product>
            <property>metrics/cbarw-ft</property>
            <property>aero/coefficient/pitch</property>
          </product>
        </product>
      </function>
    </axis>
    <axis name="YAW">
      <function name="aero/load/YAW">
        <product>
          <property>aero/flow/qbar-area-lbs</property>
          <product>
            <property>metrics/bw-ft</property>
            <property>aero/coefficient/yaw</property>
          </product>
        </product>
      </function>
    </axis>
  </aerodynamics>
</fdm_config>
