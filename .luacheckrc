std = "luajit"
globals = { "vim" }
include_files = { "editors/**/*.lua", "tests/**/*.lua" }
-- The workload runs in Lua 5.4, whose `<close>` luacheck cannot read.
exclude_files = { "tests/harness/src/oracle/workload.lua", "**/node_modules" }
