# In this folder:
#   sendwhen compile --a 0.99 --sigma 0.1 --mean 20 --p01 0.2 --p11 0.9 --rmse 0.25 --name room --out room
#   cmake -S . -B build && cmake --build build && build/both_ends
cmake_minimum_required(VERSION 3.13)
project(both_ends LANGUAGES C)

add_subdirectory(room/c)
add_executable(both_ends main.c)
target_link_libraries(both_ends PRIVATE sendwhen::room)
