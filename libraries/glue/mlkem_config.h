/* Configures mlkem-native for ML-KEM-768 with PQClean's SHAKE, in place of the rest of AWS-LC. */
#define MLK_CONFIG_PARAMETER_SET 768
#define MLK_CONFIG_NAMESPACE_PREFIX mlkem
#define MLK_CONFIG_NO_RANDOMIZED_API
#define MLK_CONFIG_FIPS202_CUSTOM_HEADER "mlkem_shake.h"
#define MLK_CONFIG_FIPS202X4_CUSTOM_HEADER "mlkem_shake.h"
