
<?xml version="1.0"?>
<!-- Every kind of joint and of awkwardness -- a skew axis, a turned inertial frame, a branch, and names that are not legal. -->
<robot name="odd crane">
  <link name="world"/>
  <joint name="mount" type="fixed"><parent link="world"/><child link="base"/><origin xyz="0 0 0.2" rpy="0.1 0 0.3"/></joint>
  <link name="base"><visual><geometry><mesh filename="package://missing/base.dae"/></geometry><material name="m"><texture/></material></visual></link>
  <joint name="1/slew" type="continuous">
    <parent link="base"/><child link="tower"/><axis xyz="0 0 -2"/><limit effort="40" velocity="2"/><dynamics damping="0.4"/>
  </joint>
  <link name="tower">
    <inertial><origin xyz="0.02 0.01 0.3" rpy="0.3 -0.2 0.5"/><mass value="3"/><inertia ixx="0.1" iyy="0.12" izz="0.03" ixy="0.004" ixz="-0.003" iyz="0.002"/></inertial>
  </link>
  <joint name="luff" type="revolute">
    <parent link="tower"/><child link="jib"/><origin xyz="0.05 0.03 0.6" rpy="1.57079632679 0 0"/><axis xyz="0.1 0.2 1"/>
    <limit lower="-0.4" upper="1.2" effort="60" velocity="1.5"/><dynamics damping="0.2" friction="0.3"/>
  </joint>
  <link name="jib">
    <inertial><origin xyz="0.3 0 0.01"/><mass value="1.5"/><inertia ixx="0.004" iyy="0.05" izz="0.05" ixy="0" ixz="0.001" iyz="0"/></inertial>
  </link>
  <joint name="reach" type="prismatic">
    <parent link="jib"/><child link="boom"/><origin xyz="0.5 0 0" rpy="0 0.2 0"/><limit lower="0" upper="0.3" effort="80" velocity="0.5"/>
  </joint>
  <link name="boom">
    <inertial><origin xyz="0.1 0.02 0"/><mass value="0.8"/><inertia ixx="0.001" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="hook" type="fixed"><parent link="boom"/><child link="tip"/><origin xyz="0.25 0 0"/></joint>
  <link name="tip"/>
  <joint name="type" type="revolute">
    <parent link="tower"/><child link="weight"/><origin xyz="-0.2 0 0.5"/><axis xyz="0 1 0"/><limit lower="0" upper="0" effort="10" velocity="0"/>
  </joint>
  <link name="weight">
    <inertial><origin xyz="0 0 -0.2"/><mass value="1"/><inertia ixx="0.002" iyy="0.002" izz="0.009" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <gazebo><sensor:camera name="eye"/></gazebo>
  <transmission name="drive"><joint name="luff"/></transmission>
</robot>
