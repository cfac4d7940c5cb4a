- id: ambit
  name: ambit
  description: Reports run-time errors in C. It needs `ambit` on PATH.
  entry: ambit check
  language: system
  files: \.c$
  require_serial: true
