# Writes the table of http/assets.h: the web page at /, the examples, and the OpenAPI document.
# The assembler reads the files, so nothing large passes through CMake.
function(embed_assets output)
  set(api ${PROJECT_SOURCE_DIR}/api)
  set(web ${PROJECT_SOURCE_DIR}/server/web)
  file(GLOB_RECURSE pages CONFIGURE_DEPENDS ${web}/*)
  file(GLOB_RECURSE examples CONFIGURE_DEPENDS ${api}/examples/*)
  file(GLOB documents CONFIGURE_DEPENDS ${api}/openapi.json)
  set(count 0)
  foreach(file IN LISTS pages examples documents)
    if(file IN_LIST pages)
      file(RELATIVE_PATH path ${web} ${file})
    else()
      file(RELATIVE_PATH path ${api} ${file})
    endif()
    set(start asset_${count})
    set(end asset_${count}_end)
    string(APPEND data "__asm__(\".pushsection .rodata\\n${start}: .incbin \\\"${file}\\\"\\n${end}:\\n.popsection\");\n"
           "extern const char ${start}[], ${end}[];\n")
    string(APPEND table "    {\"/${path}\", ${start}, ${end}},\n")
    # A compiler cache does not see what the assembler reads, so the source must change with each file.
    file(MD5 ${file} digest)
    string(APPEND data "enum { ${start}_${digest} };\n")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
    math(EXPR count "${count} + 1")
  endforeach()
  file(GENERATE OUTPUT ${output} CONTENT
       "#include \"server/http/assets.h\"\n\n${data}\nconst embedded_asset embedded_assets[] = {\n${table}    {0}};\n")
endfunction()
