//! The names that the ETSI standards give to values.

use crate::spec::Names;

pub(crate) const MESSAGES: Names = &[
    (1, "denm"), (2, "cam"), (3, "poi"), (4, "spatem"), (5, "mapem"), (6, "ivim"), (7, "ev-rsr"),
    (8, "tistpgtransaction"), (9, "srem"), (10, "ssem"), (11, "evcsn"), (12, "saem"), (13, "rtcmem"),
    (14, "cpm"), (15, "imzm"), (16, "vam"), (17, "dsm"), (18, "pcim"), (19, "pcvm"), (20, "mcm"),
    (21, "pam"),
];

pub(crate) const CAUSES: Names = &[
    (0, "reserved"), (1, "trafficCondition"), (2, "accident"), (3, "roadworks"), (5, "impassability"),
    (6, "adverseWeatherCondition-Adhesion"), (7, "aquaplaning"),
    (9, "hazardousLocation-SurfaceCondition"), (10, "hazardousLocation-ObstacleOnTheRoad"),
    (11, "hazardousLocation-AnimalOnTheRoad"), (12, "humanPresenceOnTheRoad"), (14, "wrongWayDriving"),
    (15, "rescueAndRecoveryWorkInProgress"), (17, "adverseWeatherCondition-ExtremeWeatherCondition"),
    (18, "adverseWeatherCondition-Visibility"), (19, "adverseWeatherCondition-Precipitation"),
    (26, "slowVehicle"), (27, "dangerousEndOfQueue"), (91, "vehicleBreakdown"), (92, "postCrash"),
    (93, "humanProblem"), (94, "stationaryVehicle"), (95, "emergencyVehicleApproaching"),
    (96, "hazardousLocation-DangerousCurve"), (97, "collisionRisk"), (98, "signalViolation"),
    (99, "dangerousSituation"),
];

pub(crate) const STATION_TYPES: Names = &[
    (0, "unknown"), (1, "pedestrian"), (2, "cyclist"), (3, "moped"), (4, "motorcycle"),
    (5, "passengerCar"), (6, "bus"), (7, "lightTruck"), (8, "heavyTruck"), (9, "trailer"),
    (10, "specialVehicles"), (11, "tram"), (15, "roadSideUnit"),
];

pub(crate) const VEHICLE_ROLES: Names = &[
    (0, "default"), (1, "publicTransport"), (2, "specialTransport"), (3, "dangerousGoods"),
    (4, "roadWork"), (5, "rescue"), (6, "emergency"), (7, "safetyCar"), (8, "agriculture"),
    (9, "commercial"), (10, "military"), (11, "roadOperator"), (12, "taxi"), (13, "reserved1"),
    (14, "reserved2"), (15, "reserved3"),
];

pub(crate) const DRIVE_DIRECTIONS: Names = &[(0, "forward"), (1, "backward"), (2, "unavailable")];

pub(crate) const SHOULDERS: Names = &[
    (0, "availableForStopping"), (1, "closed"), (2, "availableForDriving"),
];

pub(crate) const DISTANCES: Names = &[
    (0, "lessThan50m"), (1, "lessThan100m"), (2, "lessThan200m"), (3, "lessThan500m"),
    (4, "lessThan1000m"), (5, "lessThan5km"), (6, "lessThan10km"), (7, "over10km"),
];

pub(crate) const TRAFFIC_DIRECTIONS: Names = &[
    (0, "allTrafficDirections"), (1, "upstreamTraffic"), (2, "downstreamTraffic"),
    (3, "oppositeTraffic"),
];

pub(crate) const TERMINATIONS: Names = &[(0, "isCancellation"), (1, "isNegation")];

pub(crate) const TRAFFIC_RULES: Names = &[
    (0, "noPassing"), (1, "noPassingForTrucks"), (2, "passToRight"), (3, "passToLeft"),
];

pub(crate) const ROAD_TYPES: Names = &[
    (0, "urban-NoStructuralSeparationToOppositeLanes"),
    (1, "urban-WithStructuralSeparationToOppositeLanes"),
    (2, "nonUrban-NoStructuralSeparationToOppositeLanes"),
    (3, "nonUrban-WithStructuralSeparationToOppositeLanes"),
];

pub(crate) const DURATIONS: Names = &[
    (0, "lessThan1Minute"), (1, "lessThan2Minutes"), (2, "lessThan15Minutes"),
    (3, "equalOrGreater15Minutes"),
];

pub(crate) const ROADWORKS: Names = &[
    (0, "unavailable"), (1, "majorRoadworks"), (2, "roadMarkingWork"), (3, "slowMovingRoadMaintenance"),
    (4, "shortTermStationaryRoadworks"), (5, "streetCleaning"), (6, "winterService"),
];

pub(crate) const GOODS: Names = &[
    (0, "explosives1"), (1, "explosives2"), (2, "explosives3"), (3, "explosives4"), (4, "explosives5"),
    (5, "explosives6"), (6, "flammableGases"), (7, "nonFlammableGases"), (8, "toxicGases"),
    (9, "flammableLiquids"), (10, "flammableSolids"), (11, "substancesLiableToSpontaneousCombustion"),
    (12, "substancesEmittingFlammableGasesUponContactWithWater"), (13, "oxidizingSubstances"),
    (14, "organicPeroxides"), (15, "toxicSubstances"), (16, "infectiousSubstances"),
    (17, "radioactiveMaterial"), (18, "corrosiveSubstances"), (19, "miscellaneousDangerousSubstances"),
];
