-- This OSRM profile adapts one of OSRM's own to a travel mode. graph.py sets the variables.
local kind = os.getenv("FILO2X_KIND")
local is_motor_vehicle = kind == "car" or kind == "truck"
package.path = os.getenv("FILO2X_PROFILES") .. "/?.lua;" .. package.path
local base = require(is_motor_vehicle and "car" or kind)
local setup, process_node = base.setup, base.process_node

function base.setup()
  local profile = setup()
  profile.excludable = Sequence {}  -- Each class that a request may exclude lengthens the build.
  profile.use_public_transport = false
  if is_motor_vehicle then
    profile.vehicle_weight = 1000 * tonumber(os.getenv("FILO2X_TONNES"))
    profile.vehicle_height = tonumber(os.getenv("FILO2X_METRES"))
  end
  if kind == "truck" then
    profile.vehicle_width, profile.vehicle_length, profile.vehicle_max_speed = 2.5, 7, 80
    profile.access_tags_hierarchy = Sequence { "hgv", "motorcar", "motor_vehicle", "vehicle", "access" }
    profile.restrictions = Sequence { "hgv", "motor_vehicle", "vehicle" }
  end
  return profile
end

if not is_motor_vehicle then
  return base
end

local weight_keys = { "maxweight", "maxweightrating" }
if kind == "truck" then
  weight_keys = { "maxweight", "maxweightrating", "maxweight:hgv", "maxweightrating:hgv" }
end

-- Return whether the vehicle is over the weight limit that a tag of a way or a node states.
local function is_too_heavy(profile, element, key)
  local value = element:get_value_by_key(key)
  local limit = Measure.get_max_weight(value)
  if limit and value:match("%d%s*st$") then
    limit = 0.907 * limit  -- These are short tons.
  end
  return limit and limit < profile.vehicle_weight
end

-- Return whether a weight limit has an exception like "none @ destination".
local function spares_deliveries(element, key)
  local exception = element:get_value_by_key(key .. ":conditional") or ""
  return exception:match("none%s*@[%s(]*destination") or exception:match("none%s*@[%s(]*delivery")
end

-- Close a way that is too weak. If deliveries are exempt, use it only to reach a stop on it.
function WayHandlers.handle_weight(profile, way, result)
  for _, key in ipairs(weight_keys) do
    for _, direction in ipairs { "forward", "backward" } do
      if is_too_heavy(profile, way, key) or is_too_heavy(profile, way, key .. ":" .. direction) then
        if spares_deliveries(way, key) then
          result[direction .. "_restricted"] = true
        else
          result[direction .. "_mode"] = mode.inaccessible
        end
      end
    end
  end
end

-- A limit may also be on a single node, such as an arch.
function base.process_node(profile, node, result, relations)
  local height = Measure.get_max_height(node:get_value_by_key("maxheight"), node)
  local is_weak = is_too_heavy(profile, node, "maxweight") and not spares_deliveries(node, "maxweight")
  if is_weak or (height and height < profile.vehicle_height) then
    obstacle_map:add(node, Obstacle.new(obstacle_type.barrier))
  end
  process_node(profile, node, result, relations)
end

return base
