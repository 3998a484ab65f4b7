#define DEADBAND_NUMBER float
#define DEADBAND_SIZE(number) __builtin_fabsf(number)
