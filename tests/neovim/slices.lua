-- Asks where a value comes from and what it affects, and prints the name of each step that works.
local function step(name, works)
  -- The limit only ends a run that hangs.
  assert(vim.wait(60000, works, 20), name .. " did not appear")
  io.stdout:write(name, "\n")
end

local function listed(text)
  return vim.iter(vim.fn.getqflist()):any(function(item)
    return item.text:find(text, 1, true) ~= nil
  end)
end

local function highlighted()
  local namespace = vim.api.nvim_create_namespace("ambit.slice")
  local marks = vim.api.nvim_buf_get_extmarks(0, namespace, 0, -1, { details = true })
  return vim.tbl_map(function(mark)
    return vim.api.nvim_buf_get_text(0, mark[2], mark[3], mark[4].end_row, mark[4].end_col, {})[1]
  end, marks)
end

local folder = vim.fn.tempname()
vim.fn.mkdir(folder)
vim.fn.writefile({ "static inline int twice(int n) { return n + n; }" }, folder .. "/twice.h")
vim.fn.writefile({
  '#include "twice.h"',
  "int area(int width, int other) {",
  "    int side = twice(width);",
  "    int unrelated = other;",
  "    /* é😀 */ return side;",
  "}",
}, folder .. "/area.c")
vim.cmd.edit(folder .. "/area.c")
step("attached", function()
  return #vim.lsp.get_clients({ name = "ambit", bufnr = 0 }) == 1
end)

vim.api.nvim_win_set_cursor(0, { 5, vim.fn.getline(5):find("side") - 1 })
vim.cmd("Ambit sources")
step("sources", function()
  return listed("in twice: static inline") and listed("int side = twice(width);") and not listed("unrelated")
end)
step("highlights", function()
  local all = highlighted()
  return all[#all] == "side" and vim.list_contains(all, "width") and not vim.list_contains(all, "other")
end)

vim.cmd("silent edit " .. folder .. "/twice.h")
step("elsewhere", function()
  return vim.list_contains(highlighted(), "n")
end)

vim.cmd("silent edit " .. folder .. "/area.c")
vim.api.nvim_win_set_cursor(0, { 2, vim.fn.getline(2):find("other") - 1 })
vim.cmd("Ambit effects")
step("effects", function()
  return listed("int unrelated = other;") and not listed("return side")
end)

vim.cmd("Ambit clear")
step("clear", function()
  return #highlighted() == 0
end)
