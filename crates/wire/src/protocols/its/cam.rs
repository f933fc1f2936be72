//! The Cooperative Awareness Message (ETSI EN 302 637-2 V1.4.1).

use rasn::prelude::*;

use super::asn::{Bits, Int, Limited, List};
use super::common::{
    Cause, ClosedLanes, GoodsClass, Heading, LIGHT_BAR_BITS, LanePosition, Latitude, LightBar,
    Longitude, PathHistory, Position, Speed, SpeedLimit, StationType, Timestamp, TrafficRule,
};
use super::names;
use crate::protocols::geonet::TRAFFIC;

fields! { Often in TRAFFIC;
    MESSAGE = marker("cam.CoopAwareness_element", "The body of a CAM").aliases(&["cam.CamPayload_element"]);
    GENERATED = uint(16, "cam.generationDeltaTime", "When it was made, in ms since 2004, modulo 65536");
    PARAMETERS = marker("cam.camParameters_element", "Its containers");
    BASIC = marker("cam.basicContainer_element", "The basic container");
    STATION_TYPE = uint(8, "cam.stationType", "Kind of station").names(names::STATION_TYPES);
    POSITION = marker("cam.referencePosition_element", "Where the station is");
    HIGH_FREQUENCY = uint(1, "cam.highFrequencyContainer", "Kind of high-frequency container").derived().names(&[
        (0, "basicVehicleContainerHighFrequency"), (1, "rsuContainerHighFrequency"),
    ]);
    VEHICLE_HIGH_FREQUENCY = marker("cam.basicVehicleContainerHighFrequency_element", "How a vehicle moves");
    HEADING = marker("cam.heading_element", "Its heading");
    SPEED = marker("cam.speed_element", "Its speed");
    DIRECTION = uint(2, "cam.driveDirection", "Its direction").names(names::DRIVE_DIRECTIONS);
    LENGTH = marker("cam.vehicleLength_element", "Its length");
    LENGTH_VALUE = uint(10, "its.vehicleLengthValue", "Length, in 10 cm; 1023 is unknown");
    TRAILER = uint(3, "its.vehicleLengthConfidenceIndication", "Whether it has a trailer; 0 is none");
    WIDTH = uint(6, "cam.vehicleWidth", "Width, in 10 cm; 62 is unknown");
    LONGITUDINAL = marker("cam.longitudinalAcceleration_element", "Its acceleration forward");
    LONGITUDINAL_VALUE = int(9, "its.longitudinalAccelerationValue", "Acceleration forward, in 0.1 m/s²; 161 is unknown");
    LONGITUDINAL_CONFIDENCE = uint(7, "its.longitudinalAccelerationConfidence", "How sure it is");
    CURVATURE = marker("cam.curvature_element", "The curvature of its path");
    CURVATURE_VALUE = int(11, "its.curvatureValue", "Curvature to the left, in 1/10000 m; 1023 is unknown");
    CURVATURE_CONFIDENCE = uint(3, "its.curvatureConfidence", "How sure it is");
    CURVATURE_MODE = uint(2, "cam.curvatureCalculationMode", "0 if the yaw rate gave the curvature");
    YAW = marker("cam.yawRate_element", "Its yaw rate");
    YAW_VALUE = int(16, "its.yawRateValue", "Yaw rate to the left, in 0.01 degrees/s; 32767 is unknown");
    YAW_CONFIDENCE = uint(4, "its.yawRateConfidence", "How sure it is");
    CONTROLS = bytes("cam.accelerationControl", "What accelerates or brakes it").views(&[
        flag(0x80, "its.AccelerationControl.brakePedalEngaged", "The brake pedal"),
        flag(0x40, "its.AccelerationControl.gasPedalEngaged", "The accelerator"),
        flag(0x20, "its.AccelerationControl.emergencyBrakeEngaged", "The emergency brake"),
        flag(0x10, "its.AccelerationControl.collisionWarningEngaged", "The collision warning"),
        flag(0x08, "its.AccelerationControl.accEngaged", "Adaptive cruise control"),
        flag(0x04, "its.AccelerationControl.cruiseControlEngaged", "Cruise control"),
        flag(0x02, "its.AccelerationControl.speedLimiterEngaged", "The speed limiter"),
    ]);
    LANE = int(5, "cam.lanePosition", "Its lane; -1 is off the road");
    STEERING = marker("cam.steeringWheelAngle_element", "Its steering wheel");
    STEERING_VALUE = int(11, "its.steeringWheelAngleValue", "Angle to the left, in 1.5 degrees; 512 is unknown");
    STEERING_CONFIDENCE = uint(7, "its.steeringWheelAngleConfidence", "How sure it is");
    LATERAL = marker("cam.lateralAcceleration_element", "Its acceleration sideways");
    LATERAL_VALUE = int(9, "its.lateralAccelerationValue", "Acceleration to the left, in 0.1 m/s²");
    LATERAL_CONFIDENCE = uint(7, "its.lateralAccelerationConfidence", "How sure it is");
    VERTICAL = marker("cam.verticalAcceleration_element", "Its acceleration upward");
    VERTICAL_VALUE = int(9, "its.verticalAccelerationValue", "Acceleration upward, in 0.1 m/s²");
    VERTICAL_CONFIDENCE = uint(7, "its.verticalAccelerationConfidence", "How sure it is");
    PERFORMANCE = uint(3, "cam.performanceClass", "How fresh its data is");
    TOLLING = marker("cam.cenDsrcTollingZone_element", "A tolling station nearby");
    TOLLING_ID = uint(27, "its.cenDsrcTollingZoneID", "Its ID").aliases(&["its.cenDsrcTollingZoneId"]);
    ROADSIDE = marker("cam.rsuContainerHighFrequency_element", "What a roadside unit says");
    ZONES = uint(5, "cam.protectedCommunicationZonesRSU", "Number of protected zones").derived();
    ZONE = marker("its.ProtectedCommunicationZone_element", "A zone in which to spare a tolling station");
    ZONE_TYPE = uint(1, "its.protectedZoneType", "1 if it is temporary");
    ZONE_EXPIRY = uint(42, "its.expiryTime", "When it ends, in ms since 2004");
    ZONE_LATITUDE = int(31, "its.protectedZoneLatitude", "Its latitude");
    ZONE_LONGITUDE = int(32, "its.protectedZoneLongitude", "Its longitude");
    ZONE_RADIUS = uint(8, "its.protectedZoneRadius", "Its radius, in m");
    ZONE_ID = uint(27, "its.protectedZoneID", "Its ID").aliases(&["its.protectedZoneId"]);
    LOW_FREQUENCY = uint(1, "cam.lowFrequencyContainer", "Kind of low-frequency container; always 0").derived();
    VEHICLE_LOW_FREQUENCY = marker("cam.basicVehicleContainerLowFrequency_element", "What changes seldom in a vehicle");
    ROLE = uint(4, "cam.vehicleRole", "Its role").names(names::VEHICLE_ROLES);
    LIGHTS = bytes("cam.exteriorLights", "Its lights").views(&[
        flag(0x80, "its.ExteriorLights.lowBeamHeadlightsOn", "Low beam"),
        flag(0x40, "its.ExteriorLights.highBeamHeadlightsOn", "High beam"),
        flag(0x20, "its.ExteriorLights.leftTurnSignalOn", "Left indicator"),
        flag(0x10, "its.ExteriorLights.rightTurnSignalOn", "Right indicator"),
        flag(0x08, "its.ExteriorLights.daytimeRunningLightsOn", "Daytime lights"),
        flag(0x04, "its.ExteriorLights.reverseLightOn", "Reversing light"),
        flag(0x02, "its.ExteriorLights.fogLightOn", "Fog light"),
        flag(0x01, "its.ExteriorLights.parkingLightsOn", "Parking lights"),
    ]);
    PATH = uint(6, "cam.pathHistory", "Number of points in its path").derived();
    SPECIAL = uint(3, "cam.specialVehicleContainer", "Kind of special vehicle container").derived();
    PUBLIC_TRANSPORT = marker("cam.publicTransportContainer_element", "It is public transport");
    BOARDING = typed(crate::FieldType::Bool, 0, "cam.embarkationStatus", "Passengers are boarding");
    ACTIVATION = marker("cam.ptActivation_element", "A request to traffic lights or barriers");
    ACTIVATION_TYPE = uint(8, "its.ptActivationType", "Its coding");
    ACTIVATION_DATA = bytes("its.ptActivationData", "Its data");
    SPECIAL_TRANSPORT = marker("cam.specialTransportContainer_element", "It carries an abnormal load");
    LOAD = bytes("cam.specialTransportType", "What is abnormal").views(&[
        flag(0x80, "its.SpecialTransportType.heavyLoad", "The weight"),
        flag(0x40, "its.SpecialTransportType.excessWidth", "The width"),
        flag(0x20, "its.SpecialTransportType.excessLength", "The length"),
        flag(0x10, "its.SpecialTransportType.excessHeight", "The height"),
    ]);
    LIGHT_BAR = bytes("cam.lightBarSirenInUse", "Its light bar and siren").views(LIGHT_BAR_BITS);
    GOODS = marker("cam.dangerousGoodsContainer_element", "It carries dangerous goods");
    GOODS_CLASS = uint(5, "cam.dangerousGoodsBasic", "Their class").names(names::GOODS);
    ROADWORKS = marker("cam.roadWorksContainerBasic_element", "It works on the road");
    WORK = uint(8, "cam.roadworksSubCauseCode", "Kind of work").names(names::ROADWORKS);
    CLOSED_LANES = marker("cam.closedLanes_element", "The lanes that are closed");
    RESCUE = marker("cam.rescueContainer_element", "It is a rescue vehicle");
    EMERGENCY = marker("cam.emergencyContainer_element", "It is an emergency vehicle");
    INCIDENT = marker("cam.incidentIndication_element", "The incident that it attends");
    PRIORITY = bytes("cam.emergencyPriority", "What it asks for").views(&[
        flag(0x80, "its.EmergencyPriority.requestForRightOfWay", "Right of way"),
        flag(0x40, "its.EmergencyPriority.requestForFreeCrossingAtATrafficLight", "A green light"),
    ]);
    SAFETY_CAR = marker("cam.safetyCarContainer_element", "It is a safety car");
    RULE = uint(3, "cam.trafficRule", "How it may be passed").names(names::TRAFFIC_RULES);
    SPEED_LIMIT = uint(8, "cam.speedLimit", "Speed limit behind it, in km/h");
}

type Acceleration = Int<-160, 161>;
type Confidence = Int<0, 102>;
type Controls = Bits<7>;
type Performance = Int<0, 7>;
type ZoneId = Int<0, 134_217_727>;
type Radius = Int<1, 255, true>;
type Zones = List<Zone, 1, 16>;
type Work = Int<0, 255>;
type EmergencyPriority = Bits<2>;

sequences! {
    Cam {
        generated: Int<0, 65535> = GENERATED,
        parameters: Parameters = PARAMETERS,
    }
    #[non_exhaustive]
    Parameters {
        basic: Basic = BASIC,
        high_frequency: HighFrequency = HIGH_FREQUENCY,
        low_frequency: Option<LowFrequency> = LOW_FREQUENCY,
        special: Option<Special> = SPECIAL,
    }
    #[non_exhaustive]
    Basic {
        station_type: StationType = STATION_TYPE,
        position: Position = POSITION,
    }
    VehicleHighFrequency {
        heading: Heading = HEADING,
        speed: Speed = SPEED,
        direction: Int<0, 2> = DIRECTION,
        length: VehicleLength = LENGTH,
        width: Int<1, 62> = WIDTH,
        longitudinal: Longitudinal = LONGITUDINAL,
        curvature: Curvature = CURVATURE,
        curvature_mode: CurvatureMode = CURVATURE_MODE,
        yaw: Yaw = YAW,
        controls: Option<Controls> = CONTROLS,
        lane: Option<LanePosition> = LANE,
        steering: Option<Steering> = STEERING,
        lateral: Option<Lateral> = LATERAL,
        vertical: Option<Vertical> = VERTICAL,
        performance: Option<Performance> = PERFORMANCE,
        tolling: Option<Tolling> = TOLLING,
    }
    VehicleLength { value: Int<1, 1023> = LENGTH_VALUE, trailer: Int<0, 4> = TRAILER, }
    Longitudinal { value: Acceleration = LONGITUDINAL_VALUE, confidence: Confidence = LONGITUDINAL_CONFIDENCE, }
    Lateral { value: Acceleration = LATERAL_VALUE, confidence: Confidence = LATERAL_CONFIDENCE, }
    Vertical { value: Acceleration = VERTICAL_VALUE, confidence: Confidence = VERTICAL_CONFIDENCE, }
    Curvature { value: Int<{ -1023 }, 1023> = CURVATURE_VALUE, confidence: Int<0, 7> = CURVATURE_CONFIDENCE, }
    Yaw { value: Int<{ -32766 }, 32767> = YAW_VALUE, confidence: Int<0, 8> = YAW_CONFIDENCE, }
    Steering { value: Int<{ -511 }, 512> = STEERING_VALUE, confidence: Int<1, 127> = STEERING_CONFIDENCE, }
    #[non_exhaustive]
    Tolling {
        latitude: Latitude = ZONE_LATITUDE,
        longitude: Longitude = ZONE_LONGITUDE,
        id: Option<ZoneId> = TOLLING_ID,
    }
    #[non_exhaustive]
    Roadside { zones: Option<Zones> = ZONES, }
    #[non_exhaustive]
    Zone {
        kind: ZoneType = ZONE_TYPE,
        expiry: Option<Timestamp> = ZONE_EXPIRY,
        latitude: Latitude = ZONE_LATITUDE,
        longitude: Longitude = ZONE_LONGITUDE,
        radius: Option<Radius> = ZONE_RADIUS,
        id: Option<ZoneId> = ZONE_ID,
    }
    VehicleLowFrequency { role: Int<0, 15> = ROLE, lights: Bits<8> = LIGHTS, path: PathHistory = PATH, }
    PublicTransport { boarding: bool = BOARDING, activation: Option<Activation> = ACTIVATION, }
    Activation { kind: Int<0, 255> = ACTIVATION_TYPE, data: Limited<OctetString, 1, 20> = ACTIVATION_DATA, }
    SpecialTransport { load: Bits<4> = LOAD, light_bar: LightBar = LIGHT_BAR, }
    Goods { class: GoodsClass = GOODS_CLASS, }
    Roadworks {
        work: Option<Work> = WORK,
        light_bar: LightBar = LIGHT_BAR,
        closed_lanes: Option<ClosedLanes> = CLOSED_LANES,
    }
    Rescue { light_bar: LightBar = LIGHT_BAR, }
    Emergency {
        light_bar: LightBar = LIGHT_BAR,
        incident: Option<Cause> = INCIDENT,
        priority: Option<EmergencyPriority> = PRIORITY,
    }
    SafetyCar {
        light_bar: LightBar = LIGHT_BAR,
        incident: Option<Cause> = INCIDENT,
        rule: Option<TrafficRule> = RULE,
        speed_limit: Option<SpeedLimit> = SPEED_LIMIT,
    }
}

choices! {
    HighFrequency { 0 VehicleHighFrequency = VEHICLE_HIGH_FREQUENCY, 1 Roadside = ROADSIDE, }
    LowFrequency { 0 VehicleLowFrequency = VEHICLE_LOW_FREQUENCY, }
    Special {
        0 PublicTransport = PUBLIC_TRANSPORT,
        1 SpecialTransport = SPECIAL_TRANSPORT,
        2 Goods = GOODS,
        3 Roadworks = ROADWORKS,
        4 Rescue = RESCUE,
        5 Emergency = EMERGENCY,
        6 SafetyCar = SAFETY_CAR,
    }
}

enumerations! {
    CurvatureMode { YawRateUsed = 0, YawRateNotUsed = 1, Unavailable = 2; }
    ZoneType { Permanent = 0; Temporary = 1 }
}

list_items! { Zone = ZONE }
