// What the ESP32 sketch calls, on a PC and on a made-up clock.
//
// The sensor's acceleration in g comes from standard input, a sample a line. Each published message
// goes to standard output, after the millisecond at which it was sent. The broker is away between
// the two milliseconds that are the program's arguments.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <string>

void setup();
void loop();

uint32_t now_ms, loop_due_ms, away_from_ms, away_until_ms;
unsigned long millis() { return now_ms; }
void delay(uint32_t ms) { loop_due_ms = now_ms + ms; }

struct {
  void begin(int) {}
  void printf(const char *, ...) {}
} Serial;

// An MPU-6050, which sleeps at a range of 2 g until it is told otherwise.
struct {
  uint8_t registers[128] = {}, at = 0;
  bool addressed = false, ours = false;
  void begin() { registers[0x6B] = 0x40; }
  void beginTransmission(uint8_t device) { ours = device == 0x68, addressed = false; }
  void write(uint8_t byte) { (addressed ? registers[at++] : at) = byte, addressed = true; }
  uint8_t endTransmission(bool = true) { return ours ? 0 : 2; }
  int read() { return registers[at++]; }
  uint8_t requestFrom(uint8_t, uint8_t count) {
    for (int axis = 0; axis < 3; axis++) {
      double g;
      if (scanf("%lf", &g) != 1) exit(0);
      long counts = std::lround(g * (16384 >> (registers[0x1C] >> 3 & 3)));
      counts = registers[0x6B] & 0x40 ? 0 : std::clamp(counts, -32768L, 32767L);
      registers[0x3B + 2 * axis] = counts >> 8, registers[0x3C + 2 * axis] = counts;
    }
    return count;
  }
} Wire;

enum { WL_CONNECTED = 3 };
struct WiFiClient {};
struct {
  void begin(const char *, const char *) {}
  void setAutoReconnect(bool) {}
  int status() { return WL_CONNECTED; }
} WiFi;

struct PubSubClient {
  size_t buffer_size = 256;
  bool connected = false;
  PubSubClient(WiFiClient &) {}
  void setServer(const char *, uint16_t) {}
  void setBufferSize(uint16_t size) { buffer_size = size; }
  int state() { return connected ? 0 : -2; }
  bool loop() { return connected &= now_ms < away_from_ms || now_ms >= away_until_ms; }
  bool connect(const char *, const char *, const char *) { return connected = true, loop(); }
  bool publish(const char *topic, const char *payload) {
    bool fits = 5 + 2 + strlen(topic) + strlen(payload) <= buffer_size;
    return loop() && fits && printf("%u %s\n", now_ms, payload);
  }
};

// FreeRTOS with one task. The sketch's loop runs while that task waits.
using TickType_t = uint32_t;
#define pdMS_TO_TICKS(ms) (ms)
struct Queue {
  size_t length, item_size;
  std::deque<std::string> items;
};
using QueueHandle_t = Queue *;
Queue *xQueueCreate(size_t length, size_t item_size) { return new Queue{length, item_size, {}}; }
unsigned uxQueueMessagesWaiting(Queue *queue) { return queue->items.size(); }
bool xQueueSend(Queue *queue, const void *item, TickType_t) {
  if (queue->items.size() == queue->length) return false;
  return queue->items.emplace_back((const char *)item, queue->item_size), true;
}
bool xQueueReceive(Queue *queue, void *item, TickType_t) {
  if (queue->items.empty()) return false;
  return memcpy(item, queue->items[0].data(), queue->item_size), queue->items.pop_front(), true;
}
void (*task)(void *);
void xTaskCreate(void (*run)(void *), const char *, int, void *, int, void *) { task = run; }
TickType_t xTaskGetTickCount() { return now_ms; }
void vTaskDelayUntil(TickType_t *woken, TickType_t ticks) {
  if (now_ms >= loop_due_ms) loop();
  now_ms = *woken += ticks;
}

int main(int, char **arguments) {
  away_from_ms = atoi(arguments[1]), away_until_ms = atoi(arguments[2]);
  setup();
  task(nullptr);
}
