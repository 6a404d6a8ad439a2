blueprint:
  name: "gaitid: tell it where somebody's phone is"
  description: >-
    Passes a person's GPS and Wi-Fi trackers on to gaitid, which weighs them with its own sensors.
    It is told only "home", "not_home" or "unknown", never a place. Make one of these automations
    for each resident.
  domain: automation
  homeassistant:
    min_version: "2025.4.0"
  input:
    resident:
      name: Resident
      description: gaitid's own tracker of this person.
      selector:
        entity:
          filter: {integration: mqtt, domain: device_tracker}
    trackers:
      name: Their other trackers
      description: They are home while any of these says so. gaitid's own are passed over.
      selector:
        entity:
          multiple: true
          filter: {domain: device_tracker}
    patience:
      name: Wait before saying that they have left
      description: A phone can drop off the Wi-Fi, or its position can jump, for a few minutes.
      selector:
        duration:
      default: {minutes: 3}

mode: restart
variables:
  resident: !input resident
  trackers: !input trackers
triggers:
  - trigger: state
    entity_id: !input trackers
    to:
  # The attribute appears whenever gaitid comes back, which may have missed a change meanwhile.
  - trigger: state
    entity_id: !input resident
    attribute: report_topic
  - trigger: event
    event_type: automation_reloaded
  - trigger: homeassistant
    event: start
conditions:
  - "{{ state_attr(resident, 'report_topic') is not none }}"
  # gaitid must never hear its own opinion back.
  - >-
    {{ trigger.platform != 'state' or trigger.attribute == 'report_topic'
       or state_attr(trigger.entity_id, 'report_topic') is none }}
actions:
  - variables:
      report: >-
        {% set said = expand(trackers) | rejectattr('attributes.report_topic', 'defined')
           | map(attribute='state') | reject('in', ['unknown', 'unavailable']) | list %}
        {{ 'home' if 'home' in said else 'not_home' if said else 'unknown' }}
  - if: "{{ report == 'not_home' }}"
    then:
      - delay: !input patience
  - condition: template
    value_template: "{{ state_attr(resident, 'report_topic') is not none }}"
  - action: mqtt.publish
    data:
      topic: "{{ state_attr(resident, 'report_topic') }}"
      payload: "{{ report }}"
      qos: 1
