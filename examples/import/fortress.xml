<?xml version="1.0" encoding="UTF-8"?>
<project basedir="." default="all" name="Clinic">
  <taskdef classname="org.apache.directory.fortress.core.ant.FortressAntTask" name="FortressAdmin"/>
  <target name="all">
    <FortressAdmin>
      <adduser>
        <user userId="ann" password="not-copied" ou="clinic"/>
        <user userId="bo" password="not-copied" ou="clinic"/>
      </adduser>
      <addrole>
        <role name="Staff"/>
        <role name="Doctor"/>
        <role name="Pharmacist"/>
      </addrole>
      <addroleinheritance>
        <relationship child="Doctor" parent="Staff"/>
        <relationship child="Pharmacist" parent="Staff"/>
      </addroleinheritance>
      <addsdset>
        <sdset name="Drugs" setmembers="Doctor,Pharmacist" cardinality="2" setType="STATIC"/>
      </addsdset>
      <addpermobj>
        <permobj objName="Rota" ou="clinic"/>
        <permobj objName="Prescription" ou="clinic"/>
      </addpermobj>
      <addpermop>
        <permop objName="Rota" opName="read"/>
        <permop objName="Prescription" opName="write"/>
        <permop objName="Prescription" opName="fill"/>
      </addpermop>
      <addpermgrant>
        <permgrant objName="Rota" opName="read" roleNm="Staff"/>
        <permgrant objName="Prescription" opName="write" roleNm="Doctor"/>
        <permgrant objName="Prescription" opName="fill" roleNm="Pharmacist"/>
      </addpermgrant>
      <adduserrole>
        <userrole userId="ann" name="doctor"/>
        <userrole userId="bo" name="Pharmacist" beginTime="0800" endTime="1800"/>
      </adduserrole>
    </FortressAdmin>
  </target>
</project>
