/* Random numbers in lanes: Blackman and Vigna's xoshiro256+, with a stream for each lane.
 * A stream belongs to one draw, so the numbers do not depend on the vector width. */
#include <string.h>

#if LANES == 1
typedef uint64_t lane_bits;
#endif

typedef struct {
    lane_bits state[4];
} Streams;

static inline void set_state(Streams *streams, int word, int lane, uint64_t bits) {
    ((uint64_t *)&streams->state[word])[lane] = bits;
}

/* An odd multiple of 2^-53 in each lane, so never 0 or 1. */
static inline lanes next_uniform(Streams *streams) {
    lane_bits *s = streams->state;
    lane_bits from_one_to_two = ((s[0] + s[3]) >> 12) | 0x3ff0000000000000ULL;
    lane_bits carried = s[1] << 17;
    lanes number;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= carried;
    s[3] = (s[3] << 45) | (s[3] >> 19);
    memcpy(&number, &from_one_to_two, sizeof number);
    return number - (1.0 - 1.0 / 9007199254740992.0);
}

/* log(x) to about 0.001, for positive normal x, with no division. Every variant has it. */
static inline lanes rough_log(lanes x) {
    lane_bits bits, exponent;
    lanes near_one, power;
    memcpy(&bits, &x, sizeof x);
    exponent = (bits + 0x00095f619980c433ULL) >> 52;
    bits -= (exponent - 1023) << 52;
    exponent |= 0x4330000000000000ULL; /* now the bits of 2^52 plus the exponent */
    memcpy(&near_one, &bits, sizeof x);
    memcpy(&power, &exponent, sizeof x);
    x = near_one - 1.0;
    power -= 4503599627370496.0 + 1023;
    return power * 0.6931471805599453 + x * (1.0016 + x * (-0.5208 + x * 0.3006));
}
