// A wearable for gaitid: an ESP32 reads an MPU-6050 and publishes the samples over MQTT.
// It needs PubSubClient 2.8 or later. It has not been run on hardware: see ../mqtt.md.

#include <PubSubClient.h>
#include <WiFi.h>
#include <Wire.h>

const char WIFI_NAME[] = "your network";
const char WIFI_PASSWORD[] = "its password";
const char BROKER[] = "192.168.1.20";
const uint16_t BROKER_PORT = 1883;
const char BROKER_USER[] = "clip";
const char BROKER_PASSWORD[] = "its password";
const char TOPIC[] = "gaitid/sensors/clip";  // Each wearable needs its own.

const uint8_t MPU6050 = 0x68;  // 0x69 if its pin AD0 is high.
const uint8_t CONFIG = 0x1A, ACCEL_CONFIG = 0x1C, ACCEL_XOUT_H = 0x3B, PWR_MGMT_1 = 0x6B;

const int PERIOD_MS = 10;
const int BATCH_SAMPLES = 25;
const int KEPT_SAMPLES = 2000;
const int LONGEST_ROW = sizeof ",[4294967295,-32768,-32768,-32768]";

struct Sample {
  uint32_t ms;
  int16_t axes[3];
};

WiFiClient network;
PubSubClient mqtt(network);
QueueHandle_t waiting;
char message[64 + BATCH_SAMPLES * LONGEST_ROW];
bool unsent = false;

void writeRegister(uint8_t address, uint8_t value) {
  Wire.beginTransmission(MPU6050);
  Wire.write(address);
  Wire.write(value);
  Wire.endTransmission();
}

void startSensor() {
  writeRegister(PWR_MGMT_1, 0x01);    // Wake up.
  writeRegister(CONFIG, 0x03);        // Filter out what is above 44 Hz.
  writeRegister(ACCEL_CONFIG, 0x10);  // A range of 8 g, at 4096 counts to a g.
}

bool readSensor(Sample &sample) {
  sample.ms = millis();
  Wire.beginTransmission(MPU6050);
  Wire.write(ACCEL_XOUT_H);
  if (Wire.endTransmission(false) != 0 || Wire.requestFrom(MPU6050, (uint8_t)6) != 6) return false;
  for (int16_t &axis : sample.axes) {
    int high = Wire.read();
    axis = (int16_t)(high << 8 | Wire.read());
  }
  // After a loss of power the sensor sleeps, and gives zeros.
  return sample.axes[0] || sample.axes[1] || sample.axes[2];
}

// A task of its own, so that waiting for the network leaves no gap in the samples.
void sampleForever(void *) {
  startSensor();
  for (TickType_t woken = xTaskGetTickCount();;) {
    vTaskDelayUntil(&woken, pdMS_TO_TICKS(PERIOD_MS));
    Sample sample, oldest;
    if (!readSensor(sample)) {
      startSensor();
      continue;
    }
    if (uxQueueMessagesWaiting(waiting) == KEPT_SAMPLES) xQueueReceive(waiting, &oldest, 0);
    xQueueSend(waiting, &sample, 0);
  }
}

void writeMessage() {
  int length = sprintf(message, "{\"unit\":\"4096/g\",\"samples\":[");
  Sample one;
  for (int row = 0; row < BATCH_SAMPLES && xQueueReceive(waiting, &one, 0); row++) {
    length += sprintf(message + length, "%s[%lu,%d,%d,%d]", row ? "," : "",
                      (unsigned long)one.ms, one.axes[0], one.axes[1], one.axes[2]);
  }
  sprintf(message + length, "]}");
}

void setup() {
  Serial.begin(115200);
  Wire.begin();
  WiFi.begin(WIFI_NAME, WIFI_PASSWORD);
  WiFi.setAutoReconnect(true);
  mqtt.setServer(BROKER, BROKER_PORT);
  // The default of 256 bytes would drop every message. The packet also holds the topic.
  mqtt.setBufferSize(sizeof message + sizeof TOPIC + 8);
  waiting = xQueueCreate(KEPT_SAMPLES, sizeof(Sample));
  xTaskCreate(sampleForever, "sample", 4096, nullptr, 2, nullptr);
}

void loop() {
  if (!mqtt.loop()) {
    // The topic serves as the client's id, which must also differ between wearables.
    if (WiFi.status() != WL_CONNECTED || !mqtt.connect(TOPIC, BROKER_USER, BROKER_PASSWORD)) {
      Serial.printf("Not connected: Wi-Fi status %d, MQTT state %d\n", WiFi.status(), mqtt.state());
      delay(1000);
      return;
    }
  }
  if (!unsent && uxQueueMessagesWaiting(waiting) >= BATCH_SAMPLES) {
    writeMessage();
    unsent = true;
  }
  if (unsent) unsent = !mqtt.publish(TOPIC, message);
  delay(PERIOD_MS);
}
