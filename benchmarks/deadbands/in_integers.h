#define DEADBAND_NUMBER int32_t
#define DEADBAND_SIZE(number) ((number) < 0 ? -(number) : (number))
