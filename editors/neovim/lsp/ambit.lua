local markers = { "ambit.toml", "compile_commands.json", "compile_flags.txt", ".git" }

---@type vim.lsp.Config
return {
  cmd = { "ambit", "lsp" },
  -- Neovim takes every header for C++. The server passes over those that are.
  filetypes = { "c", "cpp" },
  root_markers = markers,
  ---@param buffer integer
  ---@param start fun(root: string?)
  root_dir = function(buffer, start)
    -- Neovim cannot take diagnostics for a buffer without a name.
    local name = vim.api.nvim_buf_get_name(buffer)
    if (vim.bo[buffer].filetype == "c" and name ~= "") or vim.endswith(name, ".h") then
      require("ambit.server").if_installed(function()
        start(vim.fs.root(buffer, vim.lsp.config.ambit.root_markers or markers))
      end)
    end
  end,
  capabilities = {
    experimental = { ambit = { status = true, nextUnproved = true, manual = require("ambit.server").manual() } },
  },
  handlers = {
    ["ambit/status"] = require("ambit").on_status,
    ["workspace/inlayHint/refresh"] = require("ambit").on_refresh,
  },
  commands = { ["ambit.nextUnproved"] = require("ambit").next_unproved },
  on_exit = require("ambit.server").on_exit,
}
