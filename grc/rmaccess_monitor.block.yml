id: rmaccess_monitor
label: RM Monitor
category: '[RM Access]'
flags: [python, need_qt_gui]

parameters:
- id: label
  label: Heading
  dtype: string
  default: ''
  hide: ${ 'none' if label else 'part' }
- id: history
  label: History (slots)
  dtype: int
  default: '200'
- id: hold_s
  label: Keep users for (s)
  dtype: real
  default: '5'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part
- id: update_s
  label: Repaint every (s)
  category: Advanced
  dtype: real
  default: '0.2'
  hide: part

inputs:
- {domain: message, id: users, optional: true}
- {domain: message, id: slots, optional: true}
- {domain: message, id: score, optional: true}

asserts:
- ${ 2 <= history <= 100000 }
- ${ hold_s > 0 }
- ${ 0.01 <= update_s <= 3600 }

templates:
  imports: from gnuradio import rmaccess
  make: |-
    rmaccess.monitor(${label}, history=${history}, hold_s=${hold_s}, update_s=${update_s})
    ${gui_hint() % ('self.%s.widget()' % id)}

documentation: |-
  A live view of a detector: the current users, their taps on the complex plane, a delay profile, users per slot over time, the noise level and an overload light.

  Connect users and slots to the ports of the same names on RM Slot Detector or RM Receiver. With score connected to RM Scoreboard, it also shows the share of users found.

  Click a user for its delay profile, and again to go back to the strongest user of the newest slot.

  Users of the newest slot are drawn in full colour and earlier ones pale. The view repaints at a fixed rate and keeps the latest 256 users, however fast slots arrive.

file_format: 1
