cmake_minimum_required(VERSION 3.20)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(epiflux VERSION ${version} LANGUAGES CXX)

option(EPIFLUX_PYTHON "Build the Python extension" OFF)
option(EPIFLUX_TESTS "Build the C++ tests, which need doctest" OFF)
set(EPIFLUX_INSTRUCTION_SETS "avx2;avx512" CACHE STRING "Kernels to build on x86-64 besides the baseline")

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "epiflux needs GCC or Clang, for their vector types")
endif()
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
add_compile_options(-Wall -Wextra -ffp-contract=fast)

# The system's Eigen if there is one, else that of the cmeel-eigen wheel.
find_package(Eigen3 3.4 CONFIG QUIET)
if(NOT Eigen3_FOUND)
  list(TRANSFORM CMAKE_PREFIX_PATH APPEND /cmeel.prefix OUTPUT_VARIABLE eigen_hints)
  find_package(Eigen3 3.4 CONFIG REQUIRED HINTS ${eigen_hints})
endif()
find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/src/*.cpp)
file(GLOB kernel_sources CONFIGURE_DEPENDS cpp/src/engine/engine.cpp cpp/src/models/*_equations.cpp)

add_library(epiflux STATIC ${sources})
add_library(epiflux::epiflux ALIAS epiflux)
target_compile_features(epiflux PUBLIC cxx_std_17)
target_include_directories(epiflux
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include> $<INSTALL_INTERFACE:include>
  PRIVATE cpp/src)
target_include_directories(epiflux SYSTEM PRIVATE $<TARGET_PROPERTY:Eigen3::Eigen,INTERFACE_INCLUDE_DIRECTORIES>)
target_link_libraries(epiflux PUBLIC Threads::Threads)
# Eigen's solvers are slow to compile, and gain nothing from more.
set_source_files_properties(cpp/src/analysis/linear_algebra.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>)

# The kernels again for each wider instruction set; cpp/include/epiflux/numeric/target.hpp says how.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" is_x86_64)
if(is_x86_64)
  foreach(set IN LISTS EPIFLUX_INSTRUCTION_SETS)
    string(TOUPPER ${set} SET)
    list(APPEND set_definitions EPIFLUX_HAS_${SET})
    add_library(kernels_${set} OBJECT ${kernel_sources})
    target_include_directories(kernels_${set} PRIVATE cpp/include cpp/src)
    target_compile_definitions(kernels_${set} PRIVATE
      EPIFLUX_TARGET_${SET} $<TARGET_PROPERTY:epiflux,COMPILE_DEFINITIONS>)
    target_sources(epiflux PRIVATE $<TARGET_OBJECTS:kernels_${set}>)
  endforeach()
  target_compile_definitions(epiflux PRIVATE ${set_definitions})
endif()

include(CMakePackageConfigHelpers)
write_basic_package_version_file(epifluxConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS epiflux EXPORT epifluxTargets ARCHIVE DESTINATION lib)
install(DIRECTORY cpp/include/ DESTINATION include)
install(EXPORT epifluxTargets NAMESPACE epiflux:: DESTINATION lib/cmake/epiflux)
install(FILES cpp/cmake/epifluxConfig.cmake ${PROJECT_BINARY_DIR}/epifluxConfigVersion.cmake
  DESTINATION lib/cmake/epiflux)

if(EPIFLUX_PYTHON)
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB_RECURSE binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  # One unit parses pybind11 once, which halves the time to build.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O1>)
  target_include_directories(_core PRIVATE cpp/src)
  target_link_libraries(_core PRIVATE epiflux)
  install(TARGETS _core LIBRARY DESTINATION .)
endif()

if(EPIFLUX_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
