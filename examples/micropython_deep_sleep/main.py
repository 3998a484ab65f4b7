"""An ESP32 that wakes once a tick, reads a probe, sends by ESP-NOW if that is worth an attempt, and sleeps again.

Make the policy, with a count being a millivolt, and put it on the board:
  sendwhen compile --a 1 --sigma 5 --resolution 1 --period 1min --p01 0.2 --p11 0.9 --rate 48/day --name soil --out soil
  mpremote mip install soil/python/package.json + cp main.py :
"""

import time

import espnow
import machine
import network
import soil

GATEWAY = b"\x02\x00\x00\x00\x00\x01"  # put the receiver's MAC address here


def read():
    try:
        return machine.ADC(machine.Pin(34), atten=machine.ADC.ATTN_11DB).read_uv() // 1000
    except OSError:
        return None


def send(packet):
    try:
        network.WLAN(network.STA_IF).active(True)
        radio = espnow.ESPNow()
        radio.active(True)
        radio.add_peer(GATEWAY)
        return soil.ACKED if radio.send(GATEWAY, packet) else soil.UNCONFIRMED
    except OSError:
        return soil.NOT_SENT


def wake(saved):
    try:
        return soil.Sensor.restore(soil.POLICY, saved)
    except ValueError:
        sensor = soil.Sensor(soil.POLICY, time.time() // int(soil.PERIOD))
    try:
        sensor.inherit(saved)  # the policy was replaced: keep to the budget all the same
    except ValueError:
        print("no saved state; starting anew")
    return sensor


rtc = machine.RTC()
sensor = wake(rtc.memory())
packet = sensor.step(read())
if packet:
    sensor.report(send(packet))
rtc.memory(sensor.save())

period_ms = int(soil.PERIOD * 1000)
machine.deepsleep(period_ms - time.time_ns() // 1_000_000 % period_ms)
