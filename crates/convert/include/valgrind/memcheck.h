/* Stands in for Valgrind's header, so that a library's own marks for constant-time testing become
 * those of ctwasm.h: what it calls undefined is secret, and what it calls defined may be known. */
#ifndef CTWASM_MEMCHECK_H
#define CTWASM_MEMCHECK_H

#include "../ctwasm.h"

/* Under Memcheck a request gives -1, and libraries test for that before they rely on their marks. */
static inline int ctwasm_make_defined(const volatile void *bytes, size_t length) {
  ctwasm_declassify(bytes, length);
  return -1;
}
static inline int ctwasm_make_undefined(const volatile void *bytes, size_t length) {
  ctwasm_classify(bytes, length);
  return -1;
}
/* `infer` checks every use of a value, so a request to check one has nothing to add. */
static inline int ctwasm_no_request(const volatile void *bytes, size_t length) {
  (void)bytes, (void)length;
  return 0;
}

#define RUNNING_ON_VALGRIND 1
#define VALGRIND_MAKE_MEM_DEFINED(bytes, length) ctwasm_make_defined((const void *)(bytes), length)
#define VALGRIND_MAKE_MEM_DEFINED_IF_ADDRESSABLE VALGRIND_MAKE_MEM_DEFINED
#define VALGRIND_MAKE_MEM_UNDEFINED(bytes, length) \
  ctwasm_make_undefined((const void *)(bytes), length)
#define VALGRIND_MAKE_MEM_NOACCESS(bytes, length) ctwasm_no_request((const void *)(bytes), length)
#define VALGRIND_CHECK_MEM_IS_ADDRESSABLE VALGRIND_MAKE_MEM_NOACCESS
#define VALGRIND_CHECK_MEM_IS_DEFINED VALGRIND_MAKE_MEM_NOACCESS
#define VALGRIND_CHECK_VALUE_IS_DEFINED(value) ctwasm_no_request(&(value), sizeof(value))

#endif
