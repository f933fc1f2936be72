//! The Decentralized Environmental Notification Message (ETSI EN 302 637-3 V1.3.1).

use rasn::prelude::*;

use super::asn::{Bits, Int, Limited, List};
use super::common::{
    ActionId, Cause, ClosedLanes, DeltaPosition, DeltaTime, GoodsClass, Heading, LIGHT_BAR_BITS,
    LanePosition, LightBar, PathHistory, Position, Speed, SpeedLimit, StationType, Timestamp,
    TrafficRule,
};
use super::names;
use crate::field::FieldType;
use crate::protocols::geonet::TRAFFIC;

fields! { Often in TRAFFIC;
    MESSAGE = marker("denm.DecentralizedEnvironmentalNotificationMessage_element", "The body of a DENM").aliases(&["denm.DenmPayload_element"]);
    MANAGEMENT = marker("denm.management_element", "The management container");
    ACTION = marker("denm.actionID_element", "Which event it is about").aliases(&["denm.actionId_element"]);
    DETECTED = uint(42, "denm.detectionTime", "When the event was detected, in ms since 2004");
    REFERENCE = uint(42, "denm.referenceTime", "When this DENM was made; a repetition keeps it");
    TERMINATION = uint(1, "denm.termination", "Present if the event is over").names(names::TERMINATIONS).always();
    POSITION = marker("denm.eventPosition_element", "Where the event is");
    DISTANCE = uint(3, "denm.relevanceDistance", "How far it matters").names(names::DISTANCES).aliases(&["denm.awarenessDistance"]);
    DIRECTION = uint(2, "denm.relevanceTrafficDirection", "To whom it matters").names(names::TRAFFIC_DIRECTIONS);
    VALIDITY = uint(17, "denm.validityDuration", "How long it is valid, in s; 600 if absent");
    INTERVAL = uint(14, "denm.transmissionInterval", "How often it is to be forwarded, in ms");
    STATION_TYPE = uint(8, "denm.stationType", "Kind of station").names(names::STATION_TYPES);
    SITUATION = marker("denm.situation_element", "The situation container");
    QUALITY = uint(3, "denm.informationQuality", "How sure the event is, up to 7");
    EVENT = marker("denm.eventType_element", "Its cause");
    LINKED_CAUSE = marker("denm.linkedCause_element", "A second cause");
    HISTORY = uint(5, "denm.eventHistory", "Number of points that it covers").derived().aliases(&["denm.eventZone"]);
    POINT = marker("its.EventPoint_element", "One of those points");
    POINT_POSITION = marker("its.eventPosition_element", "Where that point is");
    POINT_TIME = uint(16, "its.eventDeltaTime", "Time to the point before, in 10 ms");
    POINT_QUALITY = uint(3, "its.informationQuality", "How sure that point is");
    LOCATION = marker("denm.location_element", "The location container");
    SPEED = marker("denm.eventSpeed_element", "Speed of the event");
    HEADING = marker("denm.eventPositionHeading_element", "Heading of the event");
    TRACES = uint(3, "denm.traces", "Number of paths that lead to it").derived().aliases(&["denm.detectionZonesToEventPosition"]);
    ROAD_TYPE = uint(2, "denm.roadType", "Kind of road").names(names::ROAD_TYPES);
    ALACARTE = marker("denm.alacarte_element", "The à la carte container");
    LANE = int(5, "denm.lanePosition", "Lane of the event; -1 is off the road");
    IMPACT = marker("denm.impactReduction_element", "What lessens a collision");
    LEFT_HEIGHT = uint(7, "denm.heightLonCarrLeft", "Height of the left longitudinal carrier, in cm");
    RIGHT_HEIGHT = uint(7, "denm.heightLonCarrRight", "Height of the right one, in cm");
    LEFT_OFFSET = uint(7, "denm.posLonCarrLeft", "Distance to the left longitudinal carrier, in cm");
    RIGHT_OFFSET = uint(7, "denm.posLonCarrRight", "Distance to the right one, in cm");
    PILLARS = uint(8, "denm.positionOfPillars", "Number of pillars").derived();
    PILLAR = uint(5, "its.PosPillar", "Distance to a pillar, in 10 cm");
    CENTRE = uint(6, "denm.posCentMass", "Distance to the centre of mass, in 10 cm");
    WHEELBASE = uint(7, "denm.wheelBaseVehicle", "Wheelbase, in 10 cm");
    TURNING_RADIUS = uint(8, "denm.turningRadius", "Turning radius, in 0.4 m");
    FRONT_AXLE = uint(5, "denm.posFrontAx", "Distance to the front axle, in 10 cm");
    SEATS = bytes("denm.positionOfOccupants", "The seats that are taken, five bits a row");
    MASS = uint(11, "denm.vehicleMass", "Mass, in 100 kg");
    IS_RESPONSE = uint(1, "denm.requestResponseIndication", "0 asks for the other vehicle's data, 1 answers");
    TEMPERATURE = int(8, "denm.externalTemperature", "Temperature outside, in °C");
    ROADWORKS = marker("denm.roadWorks_element", "More about roadworks");
    LIGHT_BAR = bytes("denm.lightBarSirenInUse", "Light bar and siren").views(LIGHT_BAR_BITS);
    CLOSED_LANES = marker("denm.closedLanes_element", "The lanes that are closed");
    RESTRICTION = uint(8, "denm.restriction", "Number of kinds of station that are barred").derived();
    BARRED = uint(8, "its.StationType", "A kind of station that is barred").names(names::STATION_TYPES);
    SPEED_LIMIT = uint(8, "denm.speedLimit", "Speed limit, in km/h");
    INCIDENT = marker("denm.incidentIndication_element", "The incident behind the work");
    DETOUR = uint(6, "denm.recommendedPath", "Number of points in the recommended path").derived();
    LIMIT_START = marker("denm.startingPointSpeedLimit_element", "Where the speed limit begins");
    RULE = uint(3, "denm.trafficFlowRule", "How the work may be passed").names(names::TRAFFIC_RULES);
    RELATED = uint(8, "denm.referenceDenms", "Number of related events").derived();
    RELATED_ACTION = marker("denm.ActionID_element", "A related event");
    POSITIONING = uint(3, "denm.positioningSolution", "How the position was found");
    STATIONARY = marker("denm.stationaryVehicle_element", "More about a vehicle that stands");
    SINCE = uint(2, "denm.stationarySince", "How long it has stood").names(names::DURATIONS);
    STATIONARY_CAUSE = marker("denm.stationaryCause_element", "Why it stands");
    GOODS = marker("denm.carryingDangerousGoods_element", "Its dangerous goods");
    GOODS_CLASS = uint(5, "its.dangerousGoodsType", "Their class").names(names::GOODS);
    UN_NUMBER = uint(14, "its.unNumber", "Their UN number");
    ELEVATED_TEMPERATURE = typed(FieldType::Bool, 0, "its.elevatedTemperature", "They are hot");
    TUNNELS_RESTRICTED = typed(FieldType::Bool, 0, "its.tunnelsRestricted", "They may not go through tunnels");
    LIMITED_QUANTITY = typed(FieldType::Bool, 0, "its.limitedQuantity", "They are a limited quantity");
    ACTION_CODE = text("its.emergencyActionCode", "What to do about them");
    PHONE = text("its.phoneNumber", "Whom to call about them");
    COMPANY = text("its.companyName", "Who carries them");
    OCCUPANTS = uint(7, "denm.numberOfOccupants", "Number of occupants; 127 is unknown");
    VEHICLE = marker("denm.vehicleIdentification_element", "Its make");
    MANUFACTURER = text("its.wMInumber", "World manufacturer identifier");
    MODEL = text("its.vDS", "Vehicle descriptor section");
    FUELS = bytes("denm.energyStorageType", "What it runs on").views(&[
        flag(0x80, "its.EnergyStorageType.hydrogenStorage", "Hydrogen"),
        flag(0x40, "its.EnergyStorageType.electricEnergyStorage", "A battery"),
        flag(0x20, "its.EnergyStorageType.liquidPropaneGas", "Liquid gas"),
        flag(0x10, "its.EnergyStorageType.compressedNaturalGas", "Natural gas"),
        flag(0x08, "its.EnergyStorageType.diesel", "Diesel"),
        flag(0x04, "its.EnergyStorageType.gasoline", "Petrol"),
        flag(0x02, "its.EnergyStorageType.ammonia", "Ammonia"),
    ]);
}

type Termination = Int<0, 1>;
type Distance = Int<0, 7>;
type OneOfFour = Int<0, 3>;
type Validity = Int<0, 86400>;
type TransmissionInterval = Int<1, 10000>;
type EventHistory = List<EventPoint, 1, 23>;
type Temperature = Int<-60, 67>;
type Pillar = Int<1, 30>;
type Restriction = List<StationType, 1, 3, true>;
type Detour = List<Position, 1, 40>;
type Related = List<ActionId, 1, 8, true>;
type Occupants = Int<0, 127>;
type Fuels = Bits<7>;
type ActionCode = Limited<Ia5String, 1, 24>;
type Phone = Limited<NumericString, 1, 16>;
type Manufacturer = Limited<Ia5String, 1, 3>;
type VehicleDescriptor = Limited<Ia5String, 6, 6>;

sequences! {
    Denm {
        management: Management = MANAGEMENT,
        situation: Option<Situation> = SITUATION,
        location: Option<LocationContainer> = LOCATION,
        alacarte: Option<Alacarte> = ALACARTE,
    }
    #[non_exhaustive]
    Management {
        action: ActionId = ACTION,
        detected: Timestamp = DETECTED,
        reference: Timestamp = REFERENCE,
        termination: Option<Termination> = TERMINATION,
        position: Position = POSITION,
        distance: Option<Distance> = DISTANCE,
        direction: Option<OneOfFour> = DIRECTION,
        validity: Option<Validity> = VALIDITY,
        interval: Option<TransmissionInterval> = INTERVAL,
        station_type: StationType = STATION_TYPE,
    }
    #[non_exhaustive]
    Situation {
        quality: Int<0, 7> = QUALITY,
        event: Cause = EVENT,
        linked_cause: Option<Cause> = LINKED_CAUSE,
        history: Option<EventHistory> = HISTORY,
    }
    EventPoint {
        position: DeltaPosition = POINT_POSITION,
        time: Option<DeltaTime> = POINT_TIME,
        quality: Int<0, 7> = POINT_QUALITY,
    }
    #[non_exhaustive]
    LocationContainer {
        speed: Option<Speed> = SPEED,
        heading: Option<Heading> = HEADING,
        traces: List<PathHistory, 1, 7> = TRACES,
        road_type: Option<OneOfFour> = ROAD_TYPE,
    }
    #[non_exhaustive]
    Alacarte {
        lane: Option<LanePosition> = LANE,
        impact: Option<Impact> = IMPACT,
        temperature: Option<Temperature> = TEMPERATURE,
        roadworks: Option<Roadworks> = ROADWORKS,
        positioning: Option<Positioning> = POSITIONING,
        stationary: Option<Stationary> = STATIONARY,
    }
    Impact {
        left_height: Int<1, 100> = LEFT_HEIGHT,
        right_height: Int<1, 100> = RIGHT_HEIGHT,
        left_offset: Int<1, 127> = LEFT_OFFSET,
        right_offset: Int<1, 127> = RIGHT_OFFSET,
        pillars: List<Pillar, 1, 3, true> = PILLARS,
        centre: Int<1, 63> = CENTRE,
        wheelbase: Int<1, 127> = WHEELBASE,
        turning_radius: Int<1, 255> = TURNING_RADIUS,
        front_axle: Int<1, 20> = FRONT_AXLE,
        seats: Bits<20> = SEATS,
        mass: Int<1, 1024> = MASS,
        is_response: Int<0, 1> = IS_RESPONSE,
    }
    Roadworks {
        light_bar: Option<LightBar> = LIGHT_BAR,
        closed_lanes: Option<ClosedLanes> = CLOSED_LANES,
        restriction: Option<Restriction> = RESTRICTION,
        speed_limit: Option<SpeedLimit> = SPEED_LIMIT,
        incident: Option<Cause> = INCIDENT,
        detour: Option<Detour> = DETOUR,
        limit_start: Option<DeltaPosition> = LIMIT_START,
        rule: Option<TrafficRule> = RULE,
        related: Option<Related> = RELATED,
    }
    Stationary {
        since: Option<OneOfFour> = SINCE,
        cause: Option<Cause> = STATIONARY_CAUSE,
        goods: Option<Goods> = GOODS,
        occupants: Option<Occupants> = OCCUPANTS,
        vehicle: Option<Vehicle> = VEHICLE,
        fuels: Option<Fuels> = FUELS,
    }
    #[non_exhaustive]
    Goods {
        class: GoodsClass = GOODS_CLASS,
        un_number: Int<0, 9999> = UN_NUMBER,
        elevated_temperature: bool = ELEVATED_TEMPERATURE,
        tunnels_restricted: bool = TUNNELS_RESTRICTED,
        limited_quantity: bool = LIMITED_QUANTITY,
        action_code: Option<ActionCode> = ACTION_CODE,
        phone: Option<Phone> = PHONE,
        company: Option<String> = COMPANY,
    }
    #[non_exhaustive]
    Vehicle { manufacturer: Option<Manufacturer> = MANUFACTURER, model: Option<VehicleDescriptor> = MODEL, }
}

enumerations! {
    Positioning { Nothing = 0, Gnss = 1, Differential = 2, GnssAndReckoning = 3, All = 4, Reckoning = 5; Manual = 6 }
}

list_items! { EventPoint = POINT, Pillar = PILLAR, StationType = BARRED, ActionId = RELATED_ACTION }
