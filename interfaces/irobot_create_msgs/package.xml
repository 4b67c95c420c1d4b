<?xml version="1.0"?>
<package format="3">
  <name>irobot_create_msgs</name>
  <version>0.0.0</version>
  <description>A stand-in with the Jazzy wire layouts of the irobot_create_msgs types that ferronav uses.</description>
  <maintainer email="maintainers@ferronav.invalid">The ferronav project</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
