cmake_minimum_required(VERSION 3.20)
project(epiflux_bench LANGUAGES CXX)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(epiflux CONFIG REQUIRED)
add_executable(stepping stepping.cpp)
target_link_libraries(stepping PRIVATE epiflux::epiflux)
