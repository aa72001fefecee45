(* The PLC's side of groundtwin's handshake: heartbeat watchdog, setpoint limits and local fallback control.
   IEC 61131-3 Structured Text, with standard functions only. Call it in every scan.
   It is no safety function. Pressure, frost and flow switches must act after its outputs.
   Modes: 0 off, 1 heating, 2 cooling, 3 free cooling, 4 charging. *)
FUNCTION_BLOCK GroundtwinHandshake
VAR_INPUT
    (* Written by groundtwin *)
    heartbeat : UINT;
    asked_mode : UINT;
    asked_store : BOOL;
    asked_compressor : BOOL;
    asked_backup : BOOL;
    asked_supply_c : REAL;
    asked_cooling_c : REAL;
    asked_flow_kg_s : REAL;

    (* From the plant *)
    remote : BOOL := TRUE;
    heating_called : BOOL;
    cooling_called : BOOL;
    store_inlet_c : REAL;
    store_outlet_c : REAL;
    store_sensors_ok : BOOL := TRUE;
    flowing : BOOL;
    compressor_on : BOOL;
    heat_pump_alarm : BOOL;

    (* Settings *)
    watchdog : TIME := T#30s;
    min_supply_c : REAL := 15.0;
    max_supply_c : REAL := 90.0;
    min_cooling_c : REAL := 2.0;
    max_cooling_c : REAL := 25.0;
    max_flow_kg_s : REAL := 10.0;
    local_supply_c : REAL := 50.0;
    local_cooling_c : REAL := 7.0;
    local_flow_kg_s : REAL := 1.0;
    local_cooling_mode : UINT := 2;
    min_outlet_c : REAL := 0.5;
    max_outlet_c : REAL := 19.5;
    min_inlet_c : REAL := -5.0;
    flush : TIME := T#120s;
    prove : TIME := T#30s;
    start_up : TIME := T#120s;
    run_on : TIME := T#60s;
    rest : TIME := T#30m;
    min_on : TIME := T#10m;
    min_off : TIME := T#10m;
END_VAR
VAR_OUTPUT
    fallback_active : BOOL := TRUE;
    mode : UINT;
    store_enable : BOOL;
    compressor_enable : BOOL;
    backup_enable : BOOL;
    supply_set_c : REAL;
    cooling_set_c : REAL;
    store_flow_set_kg_s : REAL;
END_VAR
VAR
    last_heartbeat : UINT;
    scanned : BOOL;
    beat : BOOL;
    heard : BOOL;
    resting : BOOL;
    within_limits : BOOL;
    called : BOOL;
    wanted : UINT;
    silence : TON;
    flushed : TON;
    proven : TON;
    started : TON;
    rested : TON;
    ran_enough : TON;
    stood_enough : TON;
    settled : TON;
END_VAR

(* A heartbeat retained over a power cut is no beat: only a change counts. *)
beat := scanned AND heartbeat <> last_heartbeat;
last_heartbeat := heartbeat;
scanned := TRUE;
heard := heard OR beat;
silence(IN := NOT beat, PT := watchdog);
fallback_active := NOT remote OR NOT heard OR silence.Q;

(* These run under groundtwin too, so that taking over breaks no minimum time. *)
flushed(IN := flowing, PT := flush);
proven(IN := flowing, PT := prove);
started(IN := store_enable, PT := start_up);
rested(IN := resting, PT := rest);
ran_enough(IN := compressor_on, PT := min_on);
stood_enough(IN := NOT compressor_on, PT := min_off);
settled(IN := NOT compressor_on, PT := run_on);

IF rested.Q THEN
    resting := FALSE;
END_IF;

IF fallback_active THEN
    IF heating_called THEN
        wanted := 1;
    ELSIF cooling_called THEN
        wanted := local_cooling_mode;
    ELSE
        wanted := 0;
    END_IF;

    (* A sensor in still fluid shows the room, so it counts only after the flush. *)
    IF mode = 1 THEN
        within_limits := store_outlet_c > min_outlet_c AND store_inlet_c > min_inlet_c;
    ELSE
        within_limits := mode = 0 OR store_outlet_c < max_outlet_c;
    END_IF;
    IF (started.Q AND NOT flowing) OR (store_enable AND flushed.Q AND NOT (store_sensors_ok AND within_limits)) THEN
        resting := TRUE;
    END_IF;

    (* The valves move only while the compressor stands. *)
    IF settled.Q THEN
        mode := wanted;
    END_IF;
    called := mode = wanted AND (mode = 1 OR mode = 2);

    IF resting OR heat_pump_alarm OR NOT proven.Q THEN
        compressor_enable := FALSE;
    ELSIF compressor_on THEN
        compressor_enable := called OR NOT ran_enough.Q;
    ELSE
        compressor_enable := called AND stood_enough.Q;
    END_IF;
    store_enable := NOT settled.Q OR (mode <> 0 AND NOT resting);
    backup_enable := TRUE;
    supply_set_c := local_supply_c;
    cooling_set_c := local_cooling_c;
    store_flow_set_kg_s := local_flow_kg_s;
ELSE
    IF asked_mode <= 4 THEN
        mode := asked_mode;
    END_IF;
    store_enable := asked_store;
    compressor_enable := asked_compressor;
    backup_enable := asked_backup;

    (* NaN equals nothing, itself included, and LIMIT may let it through. The last setpoint stays. *)
    IF asked_supply_c = asked_supply_c THEN
        supply_set_c := asked_supply_c;
    END_IF;
    IF asked_cooling_c = asked_cooling_c THEN
        cooling_set_c := asked_cooling_c;
    END_IF;
    IF asked_flow_kg_s = asked_flow_kg_s THEN
        store_flow_set_kg_s := asked_flow_kg_s;
    END_IF;
END_IF;

supply_set_c := LIMIT(min_supply_c, supply_set_c, max_supply_c);
cooling_set_c := LIMIT(min_cooling_c, cooling_set_c, max_cooling_c);
store_flow_set_kg_s := LIMIT(0.0, store_flow_set_kg_s, max_flow_kg_s);
END_FUNCTION_BLOCK
