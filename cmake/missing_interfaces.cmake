# Builds the stand-ins from interfaces/ for the packages that this ROS 2 lacks, and appends their
# prefix to `ros_prefixes`. They install into a private prefix that goes last on every search
# path, so they never shadow the real packages, even ones installed later.
set(stand_ins "${CMAKE_BINARY_DIR}/interfaces")
find_package(Python3 REQUIRED COMPONENTS Interpreter)

set(missing "")
foreach(package tf2_msgs nav2_msgs irobot_create_msgs)
  list(TRANSFORM ros_prefixes APPEND "/share/${package}" OUTPUT_VARIABLE folders)
  unset(manifest)
  find_file(manifest package.xml PATHS ${folders} NO_DEFAULT_PATH NO_CACHE)
  if(manifest)
    continue()
  endif()
  message(STATUS "This ROS 2 has no ${package}: building the stand-in")
  list(APPEND missing ${package})
  set(build "${CMAKE_BINARY_DIR}/${package}")
  execute_process(COMMAND_ERROR_IS_FATAL ANY OUTPUT_QUIET
    COMMAND "${CMAKE_COMMAND}" -S "${CMAKE_SOURCE_DIR}/interfaces/${package}" -B "${build}"
      -DBUILD_TESTING=OFF "-DCMAKE_INSTALL_PREFIX=${stand_ins}" "-DPython3_EXECUTABLE=${Python3_EXECUTABLE}")
  execute_process(COMMAND_ERROR_IS_FATAL ANY OUTPUT_QUIET
    COMMAND "${CMAKE_COMMAND}" --build "${build}" --target install --parallel 2)
endforeach()

if(missing)
  list(APPEND ros_prefixes "${stand_ins}")
  install(DIRECTORY "${stand_ins}" DESTINATION lib/ferronav USE_SOURCE_PERMISSIONS)
  ament_get_python_install_dir(python_folder)
  configure_file(cmake/interfaces.dsv.in interfaces.dsv @ONLY)
  ament_environment_hooks("${CMAKE_BINARY_DIR}/interfaces.dsv")
endif()
