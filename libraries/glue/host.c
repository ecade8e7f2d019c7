/* What the libraries expect of their surroundings, without a system to ask. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

void host_exit(int status) { (void)status, __builtin_trap(); }

void rustsecp256k1_v0_14_default_illegal_callback_fn(const char *message, void *data) {
  (void)message, (void)data, __builtin_trap();
}

void rustsecp256k1_v0_14_default_error_callback_fn(const char *message, void *data) {
  (void)message, (void)data, __builtin_trap();
}

/* The host writes the randomness for the next call here. */
static uint8_t entropy[64];

uint8_t *entropy_buffer(void) { return entropy; }

int PQCLEAN_randombytes(uint8_t *out, size_t length) {
  memcpy(out, entropy, length);
  return 0;
}
