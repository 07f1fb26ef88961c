Creator "yFiles"
graph [ directed 1 node [ id 0 isGroup 1 ] node [ id 1 label "<html>a" ] node [ id 2 ]
edge [ source 1 target 2 label "cost 5" graphics [ sourceArrow "standard" ] LabelGraphics [ text "5" position "shead" ] ]
edge [ source 1 target 0 ] ]
