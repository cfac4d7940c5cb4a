-- `:checkhealth ambit`.
local M = {}

function M.check()
  vim.health.start("Ambit")
  if vim.fn.has("nvim-0.11") == 0 then
    return vim.health.error("Neovim is older than 0.11", "Upgrade Neovim")
  end
  local program = require("ambit.server").program()
  if program and vim.fn.executable(program) == 0 then
    vim.health.error("`" .. program .. "` is not on PATH", "See :help ambit-install")
  elseif program then
    vim.health.ok(vim.trim(vim.fn.system({ program, "--version" })) .. ", at " .. vim.fn.exepath(program))
  end
  if vim.fn.executable("cc") + vim.fn.executable("gcc") + vim.fn.executable("clang") == 0 then
    vim.health.warn("No C compiler is on PATH, so only the standard headers are known", "Install gcc or clang")
  end
  if not vim.lsp.is_enabled("ambit") then
    vim.health.info("It does not start by itself; `:Ambit restart` starts it")
  end
  for _, client in ipairs(vim.lsp.get_clients({ name = "ambit" })) do
    vim.health.ok("Running in " .. (client.root_dir or "no project"))
  end
end

return M
