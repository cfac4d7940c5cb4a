-- Starts Ambit for C files, with its hints and lenses. `vim.g.ambit_autostart = false` stops that.
if vim.g.loaded_ambit then
  return
end
vim.g.loaded_ambit = true

if vim.fn.has("nvim-0.11") == 0 then
  vim.notify("Ambit needs Neovim 0.11 or later; please upgrade", vim.log.levels.WARN)
  return
end

---@return string[]
local function command_names()
  local names = vim.tbl_keys(require("ambit.commands"))
  table.sort(names)
  return names
end

---@param call vim.api.keyset.create_user_command.command_args
vim.api.nvim_create_user_command("Ambit", function(call)
  local command = require("ambit.commands")[call.args]
  if command then
    command()
  else
    vim.notify("Ambit: use one of :Ambit " .. table.concat(command_names(), ", "), vim.log.levels.WARN)
  end
end, {
  nargs = "?",
  desc = "Ambit's commands",
  ---@param typed string
  ---@return string[]
  complete = function(typed)
    return typed == "" and command_names() or vim.fn.matchfuzzy(command_names(), typed)
  end,
})

if vim.g.ambit_autostart ~= false and vim.g.ambit_autostart ~= 0 then
  vim.api.nvim_create_autocmd("LspAttach", {
    group = vim.api.nvim_create_augroup("ambit", {}),
    ---@param event vim.api.keyset.create_autocmd.callback_args
    callback = function(event)
      local client = vim.lsp.get_client_by_id(event.data.client_id)
      if client and client.name == "ambit" then
        vim.lsp.inlay_hint.enable(true, { bufnr = event.buf })
      end
    end,
  })
  vim.lsp.enable("ambit")
end
