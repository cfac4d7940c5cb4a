-- The subcommands of `:Ambit`, by name.
local M = {}

---@return vim.lsp.Client?
local function attached()
  local client = vim.lsp.get_clients({ name = "ambit", bufnr = 0 })[1]
  if not client then
    vim.notify("Ambit is not running for this buffer; see :checkhealth ambit", vim.log.levels.WARN)
  end
  return client
end

function M.hints()
  vim.lsp.inlay_hint.enable(not vim.lsp.inlay_hint.is_enabled({ bufnr = 0 }), { bufnr = 0 })
end

---@param client vim.lsp.Client
---@param report string?
local function set_report(client, report)
  local own = vim.deepcopy(client.settings.ambit or {})
  own.report = report
  client.settings = { ambit = next(own) and own or vim.empty_dict() }
  client:notify("workspace/didChangeConfiguration", { settings = client.settings })
end

---@param client vim.lsp.Client
---@param use fun(settings: table<string, { value: any, file: string? }>)
local function with_settings(client, use)
  client:request("ambit/settings", vim.lsp.util.make_text_document_params(0), function(_, settings)
    use(settings or {})
  end, 0)
end

--- For each client whose `report` is toggled, what it was.
---@type table<integer, { report: string? }>
local untoggled = {}

function M.unproved()
  local client = attached()
  if client and untoggled[client.id] then
    set_report(client, untoggled[client.id].report)
    untoggled[client.id] = nil
  elseif client then
    with_settings(client, function(settings)
      untoggled[client.id] = { report = vim.tbl_get(client.settings, "ambit", "report") }
      set_report(client, vim.tbl_get(settings, "report", "value") == "all" and "likely" or "all")
    end)
  end
end

function M.settings()
  local client = attached()
  if client then
    with_settings(client, function(settings)
      local lines = { "Ambit: the settings that are not left to their defaults" }
      for key, own in vim.spairs(settings) do
        local source = type(own.file) == "string" and own.file or "Neovim"
        table.insert(lines, ("%s = %s, from %s"):format(key, vim.json.encode(own.value), source))
      end
      vim.notify(table.concat(lines, "\n"))
    end)
  end
end

function M.explain()
  local client = attached()
  if not client then
    return
  end
  ---@param answer? { verdict: string, diagnostic: lsp.Diagnostic }
  client:request("ambit/explain", vim.lsp.util.make_position_params(0, client.offset_encoding), function(_, answer)
    if not answer then
      return vim.notify("Ambit has no check on this line")
    end
    local check = answer.diagnostic
    local verdict = answer.verdict == "unknown" and "not proved" or answer.verdict
    local lines = { ("**%s** (%s): %s"):format(verdict, check.code, check.message), "" }
    for _, step in ipairs(check.relatedInformation or {}) do
      local file = vim.fs.basename(vim.uri_to_fname(step.location.uri))
      table.insert(lines, ("- `%s:%d` %s"):format(file, step.location.range.start.line + 1, step.message))
    end
    vim.list_extend(lines, { "", ("`:!ambit explain %s` shows an example and its fix."):format(check.code) })
    vim.lsp.util.open_floating_preview(lines, "markdown", { border = "rounded", focus_id = "ambit", max_width = 100 })
  end, 0)
end

function M.sources()
  local client = attached()
  if client then
    require("ambit.slices").show(client, "backward")
  end
end

function M.effects()
  local client = attached()
  if client then
    require("ambit.slices").show(client, "forward")
  end
end

function M.clear()
  require("ambit.slices").clear()
end

function M.report()
  local client = attached()
  if not client then
    return
  end
  ---@param html? string
  client:request("ambit/report", vim.lsp.util.make_text_document_params(0), function(_, html)
    if not html then
      return vim.notify("Ambit: the file changed meanwhile; run :Ambit report again")
    end
    local path = vim.fn.tempname() .. ".html"
    vim.fn.writefile(vim.split(html, "\n"), path)
    if not vim.ui.open(path) then
      vim.notify("Ambit: no browser was found; the report is in " .. path)
    end
  end, 0)
end

function M.restart()
  require("ambit.server").restart()
end

function M.log()
  vim.cmd.split(vim.fn.fnameescape(vim.lsp.log.get_filename()))
end

return M
