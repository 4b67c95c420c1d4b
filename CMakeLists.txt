# Lets colcon build the Cargo workspace and install it as the ROS 2 package `ferronav`.
cmake_minimum_required(VERSION 3.20)
project(ferronav C CXX)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_program(CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" REQUIRED)
set(CARGO_TARGET_DIR "${CMAKE_BINARY_DIR}/target" CACHE PATH "Where cargo builds")
set(CARGO_ARGUMENTS "" CACHE STRING "Further arguments of cargo build, as a list")
option(FERRONAV_COMMAND "Also build the ferronav command, which compiles SQLite and MCAP" ON)

# The prefixes that r2r generates its bindings from. Our own is left out, or sourcing the
# workspace would change the list and cost a rebuild of r2r.
string(REPLACE ":" ";" ros_prefixes "$ENV{AMENT_PREFIX_PATH}")
list(REMOVE_ITEM ros_prefixes "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_PREFIX}/lib/ferronav/interfaces")
include(cmake/missing_interfaces.cmake)
list(JOIN ros_prefixes ":" ROS_PREFIX_PATH)
configure_file(cmake/cargo.in cargo @ONLY FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)

# One call builds all, or cargo would compile the shared crates once for each set of features.
set(crates -p ferronav-ros)
if(FERRONAV_COMMAND)
  list(APPEND crates -p ferronav-cli)
  install(PROGRAMS "${CARGO_TARGET_DIR}/release/ferronav" DESTINATION bin)
endif()
add_custom_target(executables ALL USES_TERMINAL
  COMMAND "${CMAKE_BINARY_DIR}/cargo" build --release --locked ${crates} ${CARGO_ARGUMENTS})

foreach(node ekf amcl map_server mapper planner controller navigator explorer watchdog collision_monitor sim stack doctor)
  install(PROGRAMS "${CARGO_TARGET_DIR}/release/${node}" DESTINATION lib/ferronav)
endforeach()
install(DIRECTORY behavior_trees config launch maps DESTINATION share/ferronav
  PATTERN ferronav_launch EXCLUDE PATTERN __pycache__ EXCLUDE)
ament_python_install_package(ferronav_launch PACKAGE_DIR launch/ferronav_launch)

ament_package()
