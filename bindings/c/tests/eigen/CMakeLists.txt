cmake_minimum_required(VERSION 3.16)
project(tilechol_with_eigen CXX)
set(CMAKE_CXX_STANDARD 11)

find_package(Eigen3 REQUIRED NO_MODULE)
find_package(tilechol REQUIRED)

# EXAMPLE names the manual's example.
foreach(source solver.cpp ${EXAMPLE})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} tilechol::tilechol Eigen3::Eigen)
endforeach()
