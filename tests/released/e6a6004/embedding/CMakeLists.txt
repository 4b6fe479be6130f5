cmake_minimum_required(VERSION 3.20)
project(embedding LANGUAGES CXX)

find_package(epiflux CONFIG REQUIRED)

foreach(program two_regions own_model)
  add_executable(${program} ${program}.cpp)
  target_link_libraries(${program} PRIVATE epiflux::epiflux)
endforeach()
