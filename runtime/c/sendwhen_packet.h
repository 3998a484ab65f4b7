/* The bytes of a packet: head, reading, drift and day where the policy has them, and a check. */
#ifndef SENDWHEN_PACKET_H
#define SENDWHEN_PACKET_H

#include "sendwhen_bytes.h"

/* The head. */
#define SENDWHEN_SEQUENCE_MASK 0x3FFFu
#define SENDWHEN_MARKS_SHIFT 14
#define SENDWHEN_HEAD_BOOT 0x4000u
#define SENDWHEN_HEAD_FAILURE 0x8000u

/* The multiplier is odd, so a change to any one word, or to the policy's tag, changes the check.
 * Only the low 16 bits count, and an `unsigned` has those on every chip. */
SENDWHEN_INLINE unsigned sendwhen_mix(unsigned check, unsigned word) {
    return (check ^ word) * 0x2F4Bu;
}

SENDWHEN_INLINE uint16_t sendwhen_check(const sendwhen_policy *policy, unsigned head, int32_t reading, int32_t drift,
                                        unsigned day) {
    unsigned check = sendwhen_mix((uint16_t)policy->checksum, head);
    check = sendwhen_mix(check, (unsigned)reading);
    check = sendwhen_mix(check, (uint8_t)((uint32_t)reading >> 16));
    if (policy->features & SENDWHEN_DRIFT) check = sendwhen_mix(check, (unsigned)drift);
    if (policy->features & SENDWHEN_PROFILE) check = sendwhen_mix(check, day);
    return (uint16_t)check;
}

/* Fill `packet`, and return its size. */
SENDWHEN_INLINE uint8_t sendwhen_write_packet(const sendwhen_policy *policy, uint8_t *packet, unsigned head,
                                              int32_t reading, int32_t drift, uint16_t day) {
    sendwhen_put16(packet, (uint16_t)head);
    sendwhen_put16(packet + 2, (uint16_t)reading);
    packet[4] = (uint8_t)((uint32_t)reading >> 16);
    if (policy->features & SENDWHEN_DRIFT) sendwhen_put16(packet + 5, (uint16_t)drift);
    if (policy->features & SENDWHEN_PROFILE) sendwhen_put16(packet + policy->packet_size - 4, day);
    sendwhen_put16(packet + policy->packet_size - 2, sendwhen_check(policy, head, reading, drift, day));
    return policy->packet_size;
}

typedef struct {
    int32_t reading;
    int32_t drift;
    uint16_t head;
    uint16_t day;
} sendwhen_fields;

/* False unless these are the undamaged bytes of a packet of this policy. */
SENDWHEN_INLINE bool sendwhen_read_packet(const sendwhen_policy *policy, const uint8_t *packet, size_t size,
                                          sendwhen_fields *fields) {
    if (size != policy->packet_size) return false;
    fields->head = sendwhen_get16(packet);
    fields->reading = (int32_t)sendwhen_get16(packet + 2) + (int32_t)((packet[4] ^ 128) - 128) * 65536;
    fields->drift = policy->features & SENDWHEN_DRIFT ? sendwhen_get_signed16(packet + 5) : 0;
    fields->day = 0;
    if (policy->features & SENDWHEN_PROFILE) {
        fields->day = sendwhen_get16(packet + size - 4);
        if ((uint32_t)(fields->day & 1023u) << policy->phase_shift >= policy->day) return false;
    }
    return sendwhen_get16(packet + size - 2) ==
           sendwhen_check(policy, fields->head, fields->reading, fields->drift, fields->day);
}

#endif
