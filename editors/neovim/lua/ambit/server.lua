-- Finds the server, and starts it again when it dies.
local M = {}

-- A server that dies more often than this in a minute would die again.
local MOST_CRASHES = 3
---@type integer[]
local crashes = {}
---@type table<integer, boolean>
local stopped_on_purpose = {}

--- The program that the configuration names, unless a function starts the server.
---@return string?
function M.program()
  local command = vim.lsp.config.ambit.cmd
  return type(command) == "table" and command[1] or nil
end

---@param start fun()
function M.if_installed(start)
  local program = M.program()
  if not program or vim.fn.executable(program) == 1 then
    start()
  else
    vim.notify_once("Ambit: `" .. program .. "` is not on PATH; see :help ambit-install", vim.log.levels.WARN)
  end
end

--- The address of the checks' pages, where the plugin stands in Ambit's repository.
---@return string?
function M.manual()
  local folder = vim.uv.fs_realpath(vim.fs.dirname(debug.getinfo(1, "S").source:sub(2)) .. "/../../../../docs/checks")
  return folder and vim.uri_from_fname(folder)
end

local function attach_all()
  vim.lsp.enable("ambit")
  for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
    if vim.api.nvim_buf_is_loaded(buffer) then
      vim.api.nvim_exec_autocmds("FileType", { group = "nvim.lsp.enable", buffer = buffer })
    end
  end
end

function M.restart()
  crashes = {}
  for _, client in ipairs(vim.lsp.get_clients({ name = "ambit" })) do
    stopped_on_purpose[client.id] = true
    client:stop(true)
  end
  vim.wait(2000, function()
    return #vim.lsp.get_clients({ name = "ambit" }) == 0
  end)
  attach_all()
end

---@param code integer
---@param signal integer
---@param id integer
function M.on_exit(code, signal, id)
  -- Neovim itself ends a server with SIGTERM.
  if stopped_on_purpose[id] or (code == 0 and (signal == 0 or signal == 15)) then
    return
  end
  ---@param time integer
  ---@return boolean
  crashes = vim.tbl_filter(function(time)
    return time > os.time() - 60
  end, crashes)
  table.insert(crashes, os.time())
  local count = #crashes
  -- By then Neovim has forgotten the dead client.
  vim.defer_fn(function()
    if count > MOST_CRASHES then
      vim.notify("Ambit keeps dying; :Ambit log says why, and :Ambit restart tries again", vim.log.levels.ERROR)
    elseif vim.v.exiting == vim.NIL then
      attach_all()
    end
  end, 200)
end

return M
